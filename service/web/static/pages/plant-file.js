// The plant as YAML, its versions and side files, and a conflict with the file on disk.

import { download, get, post, put, remove, request } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, dialog, form, formDialog } from "../lib/form.js";
import { number, time } from "../lib/format.js";
import { loadPlant, replacePlant } from "../lib/plant-edit.js";
import { comparisonView, diffView } from "../lib/plant-effect.js";
import { HEADLINES } from "../lib/plant-status.js";
import { table } from "../lib/table.js";
import { badge, failure, muted, notice } from "../lib/ui.js";

const PAGE = 20;

let draft; // `{text, file}`: what has been typed, kept while the user looks at other pages

addEventListener("beforeunload", (event) => draft && event.preventDefault());

export default function (view) {
  view.card({ title: "The file on disk", load: () => get("/v1/plant/status"), show: (status) => statusView(view, status) });
  const save = action("↓ YAML", () => download("plant.yaml", "/v1/plant/file"), "Download the plant as YAML");
  view.card({ title: "YAML", refresh: false, actions: save, load: loadFile, show: (file) => editor(view, file) });
  let limit = PAGE;
  const more = action("Show earlier versions", () => {
    limit = Math.min(1000, limit * 3);
    return versions.reload();
  });
  const versions = view.card({
    title: "Versions",
    load: () => get("/v1/plant/versions", { limit }),
    show: (answer) => [versionTable(view, answer.rows), answer.more && limit < 1000 && h("div", {}, more)],
  });
  view.card({
    title: "Side files",
    note: "Series, tables and tariffs that the plant names. Upload a new one before you name it.",
    actions: view.can("plant") && action("Upload a file", () => uploadSideFile(view)),
    load: () => get("/v1/plant/side-files"),
    show: ({ rows }) => sideFileTable(view, rows),
  });
}

/** A button whose failure is shown. */
function action(text, job, label, look = "quiet") {
  const onclick = async () => {
    try {
      await job();
    } catch (error) {
      await dialog(label ?? text, () => failure(error));
    }
  };
  return h("button", { type: "button", class: look, "aria-label": label, onclick }, text);
}

const matching = (etag) => ({ "if-match": etag });

/** Reviews and applies a change that `send(etag, params)` makes, and then draws the page again. */
async function change(view, title, send, base) {
  const result = await replacePlant(title, base ?? (await loadPlant()), (etag, dry_run, values) => send(etag, { dry_run, ...values }));
  if (result) view.redraw();
  return result;
}

function statusView(view, { file, state, problem, diff, conflict }) {
  if (!file) return muted("No file is followed. The database holds the plant, and its backups include it.");
  if (state === "applied") return muted(`${file} is in force. Saving it applies it, and changes on the page are written back to it.`);
  if (state !== "conflict") return [notice(state === "refused" ? "bad" : "warn", HEADLINES[state]), h("pre", { class: "diff" }, problem)];
  if (!conflict) return muted(`The page's plant is being written to ${file}.`);

  const resolve = (keep, etag, params) => post("/v1/plant/conflict", params, { keep, conflict }, etag && matching(etag));
  const keepFile = () => change(view, `Keep ${file}`, (etag, params) => resolve("file", etag, params));
  const note = `${file} is replaced by the plant in force. What it holds now is kept beside it, as ${file}.replaced.`;
  const keepPage = async () => (await confirmDialog("Keep the page's plant", note, "Replace the file", () => resolve("page"))) && view.redraw();
  return [
    notice("bad", HEADLINES.conflict),
    muted(`Lines with − are only in the page's plant, and lines with + only in ${file}. To keep parts of both, copy them into the YAML below, apply it, and keep the page's plant.`),
    diff ? diffView(diff) : muted("The text is the same, but a side file differs."),
    view.can("plant") && h("div", { class: "controls" }, action(`Keep ${file}`, keepFile, null, false), action("Keep the page's plant", keepPage, null, false)),
  ];
}

async function loadFile() {
  const response = await request("/v1/plant/file");
  const etag = response.headers.get("etag");
  return { text: await response.text(), etag, version: Number(etag.match(/\d+/)) };
}

function editor(view, latest) {
  const label = `Version ${latest.version} of the plant`;
  if (!view.can("plant")) return h("pre", { class: "diff", tabindex: 0, role: "group", "aria-label": label }, latest.text);
  const file = draft?.file ?? latest;
  const lines = file.text.replaceAll("\r\n", "\n"); // as a <textarea> has them

  async function onSubmit({ text = "" }) {
    if (text === lines) return muted("Nothing has changed.");
    const body = new Blob([file.text.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text]);
    const send = async (etag, params) => {
      const answer = await put("/v1/plant/file", params, body, matching(etag));
      if (!params.dry_run) draft = undefined;
      return answer;
    };
    try {
      await change(view, "Apply this YAML", send, file);
    } catch (error) {
      if (error.isClash) error.message += " Copy what you have typed, and then choose Discard.";
      selectLine(area, Number(error.message.match(/^the plant, line (\d+)/)?.[1]));
      throw error;
    }
  }

  const discard = () => {
    draft = undefined;
    view.redraw();
  };
  const element = form({
    fields: [{ name: "text", label: `Version ${file.version} of the plant`, type: "textarea", lines: 24 }],
    values: { text: draft?.text ?? file.text },
    submit: "Review the change",
    onSubmit,
    actions: action("Discard", discard),
  });
  element.classList.add("plant-yaml");
  const area = Object.assign(element.querySelector("textarea"), { spellcheck: false, wrap: "off", autocapitalize: "off" });
  area.addEventListener("input", () => (draft = area.value === lines ? undefined : { text: area.value, file }));
  return element;
}

function selectLine(area, line) {
  if (!line) return;
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.scrollTop = (area.scrollHeight * (line - 1)) / lines.length - area.clientHeight / 2;
}

function versionTable(view, rows) {
  const showChanges = async (version) => {
    const detail = await get(`/v1/plant/versions/${version}`);
    const isSame = !detail.diff && !detail.changed_files.length;
    await dialog(`Version ${version}, by ${detail.author}`, () =>
      h("div", { class: "stack" }, isSame ? muted("The text is the same. A series was imported.") : comparisonView(detail)),
    );
  };
  const rollBack = async (version) => {
    const send = (etag, params) => post(`/v1/plant/versions/${version}/rollback`, params, undefined, matching(etag));
    const result = await change(view, `Go back to version ${version}`, send);
    if (result && !result.applied) await dialog(`Version ${version}`, () => muted("It is the same as the plant in force."));
  };
  const buttons = (_, { version }) => [
    action("Changes", () => showChanges(version), `Changes of version ${version}`),
    version === rows[0].version
      ? badge("in force", "good")
      : view.can("plant") && action("Go back", () => rollBack(version), `Go back to version ${version}`),
  ];
  const columns = [
    { key: "version", label: "Version", show: String, numeric: false },
    { label: "Actions", show: buttons },
    { key: "applied", label: "When", show: time },
    { key: "author", label: "Who" },
    { key: "note", label: "Why" },
  ];
  return table(columns, rows, { sortable: false });
}

function sideFileTable(view, rows) {
  if (!rows.length) return muted("There are none.");
  const removeFile = async (file) => {
    await remove("/v1/plant/side-file", { file });
    view.redraw();
  };
  const buttons = (_, { name, in_use }) => [
    action("Download", () => download(name.split("/").pop(), "/v1/plant/side-file", { file: name }), `Download ${name}`),
    view.can("plant") && in_use && action("Replace", () => uploadSideFile(view, name), `Replace ${name}`),
    view.can("plant") && !in_use && action("Remove", () => removeFile(name), `Remove ${name}`),
  ];
  const columns = [
    { key: "name", label: "Name" },
    { key: "bytes", label: "Size", unit: "kB", show: (bytes) => number(bytes / 1000) },
    { key: "in_use", label: "In the plant", show: (inUse) => (inUse ? "yes" : "not yet") },
    { label: "Actions", show: buttons },
  ];
  return table(columns, rows, { sortable: false });
}

function uploadSideFile(view, name) {
  async function onSubmit({ file }) {
    const send = (etag, params) => put("/v1/plant/side-file", { ...params, file: name ?? file.name }, file, matching(etag));
    await change(view, `Replace ${name ?? file.name}`, send);
  }
  const fields = [{ name: "file", label: "File", type: "file", required: true }];
  return formDialog({ title: name ? `Replace ${name}` : "Upload a side file", fields, submit: "Upload", onSubmit });
}
