// Uploads a spreadsheet of records. It is read in a dry run first, and stored only once the user has seen how.

import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { table } from "../lib/table.js";
import { muted, notice, unbroken } from "../lib/ui.js";
import { counted } from "./actions.js";

const fold = "If the file is read wrongly";
const choice = (name, label, options) => ({ name, label, type: "select", placeholder: "as the file shows", options, fold });
const lines = (name, label, help) => ({ name, label, help, type: "textarea", lines: 2, fold });
const OPTIONS = [
  { name: "sheet", label: "Sheet", fold },
  choice("decimal", "Decimal mark", ["point", "comma"]),
  choice("date_order", "Dates", [["dmy", "day first"], ["mdy", "month first"]]),
  choice("end_date", "The last day of a period", [["inclusive", "is included"], ["exclusive", "is not included"]]),
  { name: "unit", label: "Unit", help: "If the file names none.", fold },
  { name: "timezone", label: "Time zone", placeholder: "the site's", fold },
  { name: "encoding", label: "Encoding", placeholder: "cp1250", fold },
  lines("column", "Columns", "One on each line. “Beleg=id” reads the column Beleg as the id, and “Beleg=” leaves it out."),
  lines("where", "Only some rows", "One on each line. “Plant=North” keeps the rows with North in the column Plant."),
];
const REPEATED = ["column", "where"];

/** `path(values)` gives the route, from the values of any further `fields`. */
export function uploadRecords({ title, note, path, fields = [] }) {
  return formDialog({
    title,
    note,
    fields: [...fields, { name: "file", label: "Spreadsheet", type: "file", required: true }, ...OPTIONS],
    submit: "Check the file",
    async onSubmit(values) {
      const options = Object.fromEntries(OPTIONS.map(({ name }) => [name, values[name]]));
      for (const name of REPEATED) options[name] = options[name]?.split("\n").map((line) => line.trim()) ?? [];
      const send = (more) => post(path(values), { file: values.file.name, ...options, ...more }, values.file);
      return (await review(values.file.name, await dryRun(send, options), send)) ?? false;
    },
  });
}

/** Asks about whatever the file leaves open, and adds the answers to `options`. */
async function dryRun(send, options) {
  for (;;) {
    try {
      return await send({ dry_run: true });
    } catch (error) {
      const { option, choices } = error.problem ?? {};
      if (!choices?.length) throw error;
      const { label = option, options: inWords } = OPTIONS.find(({ name }) => name === option) ?? {};
      const fields = [{ name: "answer", label, type: "select", options: inWords ?? choices, required: true }];
      const title = "A question about the file";
      const chosen = await formDialog({ title, note: error.message, fields, submit: "Go on", onSubmit: (values) => values });
      if (!chosen) throw error;
      options[option] = REPEATED.includes(option) ? [...options[option], chosen.answer] : chosen.answer;
    }
  }
}

const counts = (answer) =>
  `${answer.new} new, ${answer.corrected} corrected, ${answer.unchanged} unchanged${answer.reversed ? `, ${answer.reversed} reversed` : ""}.`;

function review(file, read, send) {
  const fields = [...new Set(read.preview.flatMap(({ values }) => Object.keys(values)))];
  const from = (key) => (read.columns[key] && read.columns[key] !== key ? `from ${read.columns[key]}` : null);
  const columns = fields.map((key) => ({ key, label: key, unit: from(key), numeric: false, show: unbroken }));
  return formDialog({
    title: `How ${file} was read`,
    note: [
      h("p", {}, `${counted(read.rows, "row")}: ${counts(read)} Nothing is stored yet.`),
      read.corrected > 0 && notice("warn", `This replaces the values of ${counted(read.corrected, "stored record")} with the same id.`),
      read.warnings.map((text) => notice("warn", text)),
      fields.length > 0 && table(columns, read.preview.map(({ values }) => values), { sortable: false }),
      muted(read.notes.join(" ")),
    ],
    fields: [],
    submit: "Store",
    async onSubmit() {
      const stored = await send();
      return { text: `Stored ${file}: ${counts(stored)}`, warnings: stored.warnings };
    },
  });
}
