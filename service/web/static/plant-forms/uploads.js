// The files that set a plant up: a table of machines and meters, a series, and a table of factors.

import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { FieldError, formDialog } from "../lib/form.js";
import { exact, number, time } from "../lib/format.js";
import { editPlant, loadPlant } from "../lib/plant-edit.js";
import { saveCsv } from "../lib/csv.js";
import { table } from "../lib/table.js";
import { muted, warnings } from "../lib/ui.js";
import { cancelled } from "./entry.js";

const fold = "If the file can be read in several ways";
const FILE = { name: "file", label: "File", type: "file", required: true, help: "CSV or a spreadsheet, as it was saved." };
const SHEET = { name: "sheet", label: "Sheet", fold };
const DECIMAL = { name: "decimal", label: "Decimal mark", type: "select", options: ["point", "comma"], fold };
const VALUE_COLUMN = { name: "value_column", label: "Column of the values", fold };

/** Shows the service's question at the field that answers it. */
function asked(error) {
  const { option } = error.problem ?? {};
  throw option ? new FieldError(option === "replace" ? "reason" : option, error.message) : error;
}

/** Shows what was understood before `onSubmit` stores it. */
const confirmed = async (note, submit, onSubmit) =>
  (await formDialog({ title: "Check what was read", note, fields: [], submit, onSubmit })) ?? Promise.reject(cancelled());

const BLANK = { Machine: "", Description: "", Process: "", Zone: "", "Rated power (kW)": "", Meter: "", Kind: "", Unit: "", Interval: "", Parent: "" };
const EXAMPLE = [
  { ...BLANK, Description: "Main incomer", Meter: "main", Kind: "interval", Unit: "kWh", Interval: "15m" },
  { ...BLANK, Machine: "press1", Process: "stamping", Zone: "hall", Meter: "press1", Kind: "counter", Unit: "kWh", Parent: "main" },
  { ...BLANK, Machine: "riveter1", Process: "assembly", Zone: "hall", "Rated power (kW)": 2.5, Parent: "main" },
];

export function assetsDialog() {
  const title = "Import a table of machines and meters";
  const example = h("button", { type: "button", class: "as-link", onclick: () => saveCsv("machines and meters", EXAMPLE) }, "Download an example to fill in");
  const note = [muted("Each row is a machine, a meter, or a machine with its meter. Their processes and zones are added too. What the plant has already stays as it is."), h("p", {}, example)];

  async function onSubmit({ file, ...options }) {
    const base = await loadPlant();
    const { entries, notes } = await post("/v1/plant/assets", { name: file.name, ...options }, file).catch(asked);
    const sections = Object.entries(entries).filter(([, added]) => Object.keys(added).length);
    if (!sections.length) throw new Error(`Nothing in it is new. ${notes.join(" ")}`);
    const edits = sections.map(([section, added]) => ({ op: "set", path: [section], value: { ...base.current[section], ...added } }));
    return (await editPlant(edits, { base, title, notes, fieldOf: () => null })) ?? Promise.reject(cancelled());
  }

  return formDialog({ title, note, fields: [FILE, SHEET, DECIMAL], submit: "Review", onSubmit });
}

export function seriesDialog(series) {
  const fields = [
    FILE,
    VALUE_COLUMN,
    { name: "time_column", label: "Column of the times", fold },
    { name: "unit", label: "Unit", placeholder: "like g/kWh or EUR/MWh", fold },
    { name: "timezone", label: "Time zone", placeholder: "like UTC", fold },
    { name: "interval", label: "Interval", placeholder: "like 1h", fold },
    { name: "stamp", label: "A time is its interval's", type: "select", options: ["start", "end"], fold },
    { name: "date_order", label: "Dates", type: "select", options: [["dmy", "Day first"], ["mdy", "Month first"]], fold },
    { name: "where", label: "Only the rows with", placeholder: "like Zone=DE", fold },
    SHEET,
    DECIMAL,
    { name: "reason", label: "Replace stored values, because", fold },
  ];
  const stream = ({ column, unit, values, from, to, min, max }) =>
    h("p", {}, `Column “${column}”: ${number(values)} values from ${time(from)} to ${time(to)}, between ${exact(min)} and ${exact(max)} ${unit ?? ""}`);

  async function onSubmit({ file, ...options }) {
    const send = (dry_run) => post("/v1/imports", { series, name: file.name, replace: options.reason && true, ...options, dry_run }, file);
    const report = await send(true).catch(asked);
    const note = [report.streams.map(stream), muted(`Times are read in ${report.timezone}. `, report.notes.join(" ")), warnings(report.warnings)];
    return confirmed(note, "Store these values", () => send(false)).catch(asked);
  }

  return formDialog({ title: `Upload values of the series ${series}`, fields, submit: "Preview", onSubmit });
}

export function factorTableDialog() {
  const fields = [
    FILE,
    { name: "source", label: "Source", placeholder: "The database and its version", help: "If the table has no such column." },
    VALUE_COLUMN,
    { name: "name_column", label: "Column of the names", fold },
    { name: "unit", label: "Unit", placeholder: "like kg/kg", fold },
    { name: "prefix", label: "Word before each name", fold },
    SHEET,
    DECIMAL,
  ];
  const columns = ["Name", "Value", "Source"].map((label) => ({ key: label.toLowerCase(), label }));

  async function onSubmit({ file, ...options }) {
    const send = (dry_run) => post("/v1/factors", { ...options, dry_run }, file);
    const report = await send(true).catch(asked);
    const counts = `${number(report.new)} new, ${number(report.corrected)} replaced, ${number(report.unchanged)} already there. The first are:`;
    const note = [h("p", {}, counts), table(columns, report.preview.map(({ values }) => values), { sortable: false }), warnings(report.warnings)];
    return confirmed(note, "Store these factors", () => send(false));
  }

  const note = muted("A table with the columns name, value, unit and source, or a database's export. Materials can then name its factors.");
  return formDialog({ title: "Upload a table of factors", note, fields, submit: "Preview", onSubmit });
}
