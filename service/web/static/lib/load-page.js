// Fetches a page's module.

const failed = new Set();

/** Call it once the service has answered. Chromium remembers a failed import until the document is loaded again. */
export async function loadPage({ path }) {
  if (failed.has(path)) location.reload();
  try {
    return await import(`../pages/${path}.js`);
  } catch (error) {
    failed.add(path);
    throw error;
  }
}
