// Tables that sort by a click or a key on a heading, and show many rows a page at a time.

import { fill, h } from "./dom.js";
import { MISSING, number } from "./format.js";
import { failure } from "./ui.js";

const PAGE_ROWS = 500;
const MANY_ROWS = 20; // more may be scrolled out of sight, and not every browser shows a scroll bar
const PROSE_CHARACTERS = 24;
const sortings = new Map(); // by a table's headings, so that a refresh keeps the order

/**
 * A column is `{key, label, unit, show, numeric, wide}`. `show(value, row)` gives a cell's text or element; without it
 * numbers are rounded and null is a dash. `total` is a last row that stays last; `sortable: false` keeps the order.
 * If there are further rows, `more()` fetches them as `{rows, more}` when their page is wanted.
 */
export function table(columns, rows, { total, more, sortable = !more } = {}) {
  let first = 0; // the first row that is shown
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
      first = 0;
      draw();
    };
    return h(
      "th",
      { scope: "col", class: classes[i] || (column.wide && "broad") },
      sortable && column.key ? h("button", { type: "button", onclick }, text) : text,
    );
  });

  function draw() {
    const { index, sign } = (sortable && sortings.get(name)) || {};
    headings.forEach((heading, i) => (heading.ariaSort = i !== index ? null : sign > 0 ? "ascending" : "descending"));
    const ordered = sign ? rows.toSorted(comparing(columns[index].key, sign)) : rows;
    fill(body, ordered.slice(first, first + PAGE_ROWS).map(line));
    const [last, all] = [Math.min(first + PAGE_ROWS, rows.length), number(rows.length)];
    const range = `Rows ${number(first + 1)} to ${number(last)} of ${more ? "over " : ""}${all}`;
    count.textContent = isPaged ? range : `${all} rows in all`;
    previous.ariaDisabled = first === 0 ? "true" : null;
    next.ariaDisabled = last === rows.length && !more ? "true" : null;
    scroller.toggleAttribute("data-paged", first > 0);
  }

  async function turn(button, step) {
    if (button.ariaDisabled) return;
    previous.ariaDisabled = next.ariaDisabled = "true";
    fill(problem);
    try {
      while (more && rows.length < first + step + PAGE_ROWS) {
        const page = await more();
        [rows, more] = [[...rows, ...page.rows], page.more];
      }
      if (first + step < rows.length) first += step;
    } catch (error) {
      fill(problem, failure(error));
    }
    draw();
    scroller.scrollTop = 0;
    if (scroller.getBoundingClientRect().top < 0) scroller.scrollIntoView();
  }

  const isPaged = Boolean(more) || rows.length > PAGE_ROWS;
  const count = h("p", { class: "muted", "aria-live": isPaged && "polite" });
  const previous = h("button", { type: "button", onclick: () => turn(previous, -PAGE_ROWS) }, "← Previous");
  const next = h("button", { type: "button", onclick: () => turn(next, PAGE_ROWS) }, "Next →");
  const problem = h("div");
  const element = h("table", {}, h("thead", {}, h("tr", {}, headings)), body, total && h("tfoot", {}, line(total)));
  const scroller = h("div", { class: "scroll", tabindex: 0 }, element); // so that the arrow keys scroll it
  draw();
  const pager = isPaged && h("div", { class: "controls pager" }, previous, count, next, problem);
  return [scroller, pager || (rows.length > MANY_ROWS && count)];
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
