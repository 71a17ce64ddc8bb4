// Runs a study from its file and its tables. Nothing is stored.

import { button } from "../books/actions.js";
import { request } from "../lib/api.js";
import { h, save } from "../lib/dom.js";
import { form } from "../lib/form.js";
import { chartTitled, factors, headlines, subscript, tableNamed } from "../lib/result.js";
import { muted, warnings } from "../lib/ui.js";

const DRAWN_HERE = ["bars", "drawing"];

function severalFiles(_, __, attributes) {
  const element = h("input", { ...attributes, type: "file", multiple: true });
  return { element, read: () => [...element.files] };
}

export default function (view) {
  let cards = [];
  const fields = [
    { name: "study", label: "Study file", type: "file", accept: ".yaml,.yml,.json", required: true },
    { name: "tables", label: "Its tables", type: "file", control: severalFiles, help: "All CSV files and workbooks that it names, if any." },
  ];

  async function onSubmit({ study, tables }) {
    cards.splice(0).forEach((card) => card.element.remove()); // an old result must not stand under a new error
    const body = JSON.stringify({ study: await encoded(study), tables: await Promise.all(tables.map(encoded)) });
    const run = (format) => request("/v1/studies/files", { format }, { method: "POST", body, headers: { "content-type": "application/json" } });
    const result = await (await run("json")).json();
    const download = (label, format) =>
      button(label, async () => save(`${study.name.replace(/\.\w+$/, "")}.${format}`, await (await run(format)).blob()));
    cards = resultParts(result, [download("↓ Report", "html"), download("↓ Spreadsheet", "xlsx")]).map((part) => view.card(part));
    return "The result is below.";
  }

  view.card({
    title: "Run a study",
    note: "A footprint, value stream, logistics, hotspot, procurement, co-product or sourcing study. Nothing is stored",
    show: () => form({ fields, submit: "Run", onSubmit }),
  });
}

/** As base64, so that the service sees a workbook, or a file in any encoding, as it was saved. */
const encoded = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, base64: reader.result.split(",")[1] ?? "" });
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. If you have changed it, choose it again.`));
    reader.readAsDataURL(file);
  });

function resultParts(result, actions) {
  const charts = result.charts.filter(({ type }) => DRAWN_HERE.includes(type));
  const further = charts.length < result.charts.length && muted("The report has further charts.");
  return [
    { title: result.title, note: result.description, actions, show: () => [headlines(result), muted(subscript(result.summary)), warnings(result.warnings), further] },
    ...charts.map(({ title }) => ({ title, show: () => chartTitled(title)(result) })),
    ...result.tables.filter(({ rows }) => rows.length).map(({ name, title }) => ({ title, show: () => tableNamed(name)(result) })),
    result.factors.length > 0 && { title: "Emission factors", show: () => factors(result) },
    result.notes.length > 0 && { title: "Scope and method", show: () => h("ul", {}, result.notes.map((note) => h("li", {}, subscript(note)))) },
  ].filter(Boolean);
}
