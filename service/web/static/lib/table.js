// Tables that sort by a click or a key on a heading.

import { fill, h } from "./dom.js";
import { MISSING, number } from "./format.js";

const MAX_ROWS = 500;
const MANY_ROWS = 20; // more may be scrolled out of sight, and not every browser shows a scroll bar
const PROSE_CHARACTERS = 24;
const sortings = new Map(); // by a table's headings, so that a refresh keeps the order

/**
 * A column is `{key, label, unit, show, numeric, wide}`. `show(value, row)` gives a cell's text or element; without it
 * numbers are rounded and null is a dash. `total` is a last row that stays last; `sortable: false` keeps the order.
 */
export function table(columns, rows, { total, sortable = true } = {}) {
  columns = columns.filter(Boolean);
  const name = columns.map((column) => column.label).join();
  const isNumeric = (column) =>
    column.numeric ?? Boolean(column.unit || rows.some((row) => typeof row[column.key] === "number"));
  const isProse = ({ key }) => rows.some((row) => String(row[key]).length > PROSE_CHARACTERS);
  const classes = columns.map((column) => (isNumeric(column) ? "number" : isProse(column) && "prose"));
  const line = (row) =>
    h(
      "tr",
      {},
      columns.map((column, i) => h("td", { class: classes[i] }, cell(column, row))),
    );
  const body = h("tbody");

  const headings = columns.map((column, i) => {
    const text = [h("span", {}, column.label), column.unit && h("small", {}, column.unit)];
    const onclick = () => {
      const was = sortings.get(name);
      sortings.set(name, { index: i, sign: was?.index === i ? -was.sign : isNumeric(column) ? -1 : 1 });
      draw();
    };
    return h(
      "th",
      { scope: "col", class: classes[i] || (column.wide && "broad") },
      sortable && column.key ? h("button", { onclick }, text) : text,
    );
  });

  function draw() {
    const { index, sign } = sortings.get(name) ?? {};
    headings.forEach((heading, i) => (heading.ariaSort = i !== index ? null : sign > 0 ? "ascending" : "descending"));
    const ordered = sign ? rows.toSorted(comparing(columns[index].key, sign)) : rows;
    fill(body, ordered.slice(0, MAX_ROWS).map(line));
  }

  draw();
  const element = h("table", {}, h("thead", {}, h("tr", {}, headings)), body, total && h("tfoot", {}, line(total)));
  const all = `${number(rows.length)} rows`;
  const count = rows.length > MAX_ROWS ? `The first ${MAX_ROWS} of ${all}. The download has all.` : `${all} in all`;
  return [h("div", { class: "scroll" }, element), rows.length > MANY_ROWS && h("p", { class: "muted" }, count)];
}

function cell({ key, show }, row) {
  const value = row[key];
  if (show) return show(value, row);
  return typeof value === "number" ? number(value) : (value ?? MISSING);
}

/** What is missing comes last either way. */
const comparing =
  (key, sign) =>
  ({ [key]: a }, { [key]: b }) => {
    if (a == null || b == null) return (a == null) - (b == null);
    return sign * (typeof a === "string" ? a.localeCompare(b, undefined, { numeric: true }) : a - b);
  };
