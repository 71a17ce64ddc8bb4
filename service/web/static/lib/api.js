// Requests to the service. A key travels in a header, never in an address.

import { save } from "./dom.js";
import { key } from "./stored-keys.js";

const TIMEOUT_MS = 60_000;
const STREAM_SILENCE_MS = 45_000;
const RECONNECT_MS = 3_000;
const MAX_RETRIES = 3;

/** Who is signed in: the answer of `/v1/me`. */
export const me = { scopes: [] };

/** Whether they have a scope of service/auth/scopes.py. With none named, everybody has it. */
export const can = (scope) => !scope || me.scopes.includes(scope);

/** What says who is calling. For a request that can't go through `request`, such as an upload with a progress bar. */
export function credentials() {
  if (!key.get()) return { "x-csrf-token": me.csrf_token ?? "" }; // the browser adds the session's cookie
  return { authorization: `Bearer ${key.get().replace(/[^ -~]/g, "?")}` }; // fetch throws on other characters
}

export class ApiError extends Error {
  constructor(message, problem = {}) {
    super(message);
    this.problem = problem;
  }
}

export function queryString(params = {}) {
  const pairs = Object.entries(params).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")));
  return text && `?${text}`;
}

/** The Response, or an ApiError with the service's message. Paths are relative, so a proxy may add a prefix. */
export async function request(path, params, options) {
  for (let retries = 0; ; retries++) {
    try {
      return await requestOnce(path, params, options);
    } catch (error) {
      // A busy service has done nothing of the request, so even a change can be sent again.
      if (!error.problem?.busy || retries === MAX_RETRIES) throw error;
      await pause(1000 * error.problem.retry_after_s * (1 + retries * Math.random() + Math.random()));
      if (options?.signal?.aborted) throw error;
    }
  }
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function requestOnce(path, params, { headers, ...options } = {}) {
  const keyUsed = key.get();
  let response;
  try {
    response = await fetch(`.${path}${queryString(params)}`, { headers: { ...credentials(), ...headers }, ...options });
  } catch {
    throw new ApiError("Wattprint does not answer. Check that it is running, and the network.");
  }
  if (response.ok) return response;
  if (response.status === 401 && !path.startsWith("/sign-")) {
    dispatchEvent(new CustomEvent("wattprint:refused", { detail: keyUsed }));
  }
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(problem.detail ?? `Wattprint answered with error ${response.status}.`, problem);
}

export async function get(path, params, signal) {
  const signals = [AbortSignal.timeout(TIMEOUT_MS), signal].filter(Boolean);
  return (await request(path, params, { signal: AbortSignal.any(signals) })).json();
}

/** Sends a file as it is, and anything else as JSON. */
async function send(method, path, params, body, headers) {
  const raw = body === undefined || body instanceof Blob;
  const type = !raw && { "content-type": "application/json" };
  const options = { method, body: raw ? body : JSON.stringify(body), headers: { ...type, ...headers } };
  const response = await request(path, params, options);
  return response.status === 204 ? null : response.json();
}

export const post = (...args) => send("POST", ...args);
export const put = (...args) => send("PUT", ...args);
export const patch = (...args) => send("PATCH", ...args);
export const remove = (...args) => send("DELETE", ...args);

/** Saves an answer as the file `name`. */
export async function download(name, path, params) {
  save(name, await (await request(path, params)).blob());
}

/** Follows server-sent events until `signal` aborts, reconnecting. EventSource can't send a header. */
export async function follow(path, signal, onData, onLost) {
  while (!signal.aborted) {
    await readEvents(path, signal, onData).catch(() => {});
    if (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    } else if (!signal.aborted) {
      onLost();
      await pause(RECONNECT_MS);
    }
  }
}

async function readEvents(path, signal, onData) {
  // A lost network does not close the stream, hence the watchdog. A hidden tab frees its connection, one of only six.
  if (document.hidden) return;
  const quit = new AbortController();
  signal = AbortSignal.any([signal, quit.signal]);
  document.addEventListener("visibilitychange", () => quit.abort(), { signal });
  const watch = () => setTimeout(() => quit.abort(), STREAM_SILENCE_MS);
  let watchdog = watch();
  const response = await request(path, {}, { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    clearTimeout(watchdog);
    watchdog = watch();
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) onData(JSON.parse(line.slice(5)));
  }
}
