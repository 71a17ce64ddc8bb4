// What a change of the plant alters: its values, its lines, and the figures.

import { h } from "./dom.js";
import { MISSING, time } from "./format.js";
import { table } from "./table.js";
import { muted, notice } from "./ui.js";

const LONG_VALUE = 200; // characters

function valueText(value) {
  if (Array.isArray(value)) return `[${value.map(valueText).join(", ")}]`;
  if (value == null || typeof value !== "object") return value ?? "removed";
  return `{${Object.entries(value).map(([key, item]) => `${key}: ${valueText(item)}`).join(", ")}}`;
}

/** A long value, such as a tariff, gets a line for each of its parts. */
function valueLines(value) {
  const whole = valueText(value).replace(/^\{(.*)\}$/s, "$1");
  if (whole.length <= LONG_VALUE || typeof value !== "object") return [whole];
  if (Array.isArray(value)) return value.flatMap((item) => valueLines(item).map((line, place) => (place ? "   " : "• ") + line));
  return Object.entries(value).flatMap(([key, item]) => {
    const lines = valueLines(item);
    return lines.length > 1 ? [`${key}:`, ...lines.map((line) => `   ${line}`)] : [`${key}: ${lines[0]}`];
  });
}

export function changesTable(changes) {
  const text = (value) => (value == null ? MISSING : valueLines(value).join("\n"));
  const place = (path) => path.map((key) => (typeof key === "number" ? `no. ${key + 1}` : key)).join(" › ");
  const rows = changes.map(({ path, before, after }) => ({ place: place(path), before: text(before), after: text(after) }));
  const columns = [
    { key: "place", label: "What" },
    { key: "before", label: "Before" },
    { key: "after", label: "After" },
  ];
  return rows.length > 0 && h("div", { class: "plant-changes" }, table(columns, rows, { sortable: false }));
}

/** A unified diff. */
export function diffView(diff) {
  const line = (text) => h({ "+": "ins", "-": "del" }[text[0]] ?? "span", {}, text.startsWith("@@") ? "…" : text);
  return h("pre", { class: "diff", tabindex: 0, role: "group", "aria-label": "The lines that differ" }, diff.split("\n").map(line));
}

/** The values, side files and lines in which two versions differ. */
export const comparisonView = ({ changes, changed_files, diff }) => [
  changesTable(changes),
  changed_files.length > 0 && h("p", {}, `New content in ${changed_files.join(", ")}.`),
  diff && h("details", { open: !changes.length }, h("summary", {}, "In the plant file"), diffView(diff)),
];

export function effectView(change) {
  const { has_data, periods, closed_months, sample } = change.effect;
  const spans = periods.map(({ from, to }) => (to ? `from ${time(from)} to ${time(to)}` : `from ${time(from)} on`));
  const notes = h("ul", {}, change.warnings.map((note) => h("li", {}, note)));
  return [
    comparisonView(change),
    has_data && h("p", {}, spans.length ? `This can change the figures ${spans.join(", and ")}.` : "No energy or carbon that is stored changes."),
    closed_months.length > 0 &&
      notice("warn", `Closed: ${closed_months.join(", ")}. A closed month keeps its figures, and shows the difference as pending until it is restated.`),
    sample && sampleView(sample),
    change.warnings.length > 0 && h("details", {}, h("summary", {}, `Notes on the plant (${change.warnings.length})`), notes),
  ];
}

function sampleView({ from, to, rows, total }) {
  // More digits than elsewhere, so that a small change shows.
  const exact = (value) => value?.toLocaleString("en-GB", { maximumSignificantDigits: 5 }) ?? "unknown";
  const columns = [
    { key: "process", label: "Process", show: (name) => name ?? "No process" },
    { key: "kwh_before", label: "Before", unit: "kWh", show: exact },
    { key: "kwh_after", label: "After", unit: "kWh", show: exact },
    { key: "kg_co2e_before", label: "Before", unit: "kg CO₂e", show: exact },
    { key: "kg_co2e_after", label: "After", unit: "kg CO₂e", show: exact },
  ];
  return [
    muted(`A sample, calculated both ways: ${time(from)} to ${time(to)}`),
    table(columns, rows, { total: { ...total, process: "Site" }, sortable: false }),
  ];
}
