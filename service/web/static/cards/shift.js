// What a part costs in carbon this shift.

import { carbonUnit } from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { amount, clock, day, number, percent } from "../lib/format.js";
import { resolvePeriod } from "../lib/period.js";
import { empty, isPartial, marked, muted, setUpLink, stats } from "../lib/ui.js";

const MAX_PRODUCTS = 4;

export function shiftCard(view, span) {
  const step = view.plant.shifts.length ? "shift" : "day";
  const range = () => ({ from: resolvePeriod("yesterday").first, to: resolvePeriod("today").range.to });
  view.card({
    title: step === "shift" ? "Carbon per part this shift" : "Carbon per part today",
    span,
    load: () => view.get("/v1/kpis/products", { ...range(), step }),
    show: ({ rows }) =>
      rows.length
        ? latest(view, rows, step)
        : empty("No products yet", setUpLink("Add a product", "routings", "products"), " with its routing."),
  });
}

/** The running shift, or the last that finished anything. */
function latest(view, rows, step) {
  const made = rows.filter((row) => row.good_units > 0);
  if (!made.length) return empty("No parts since yesterday", "Machines report them as good and scrap.");
  const { start, shift } = made.at(-1);
  const shown = made.filter((row) => row.start === start).sort((a, b) => b.good_units - a.good_units);
  const { unit, scale } = carbonUnit(made.map((row) => row.kg_co2e_per_unit));
  const stat = (row) => {
    const before = made.findLast((other) => other.product === row.product && other.start !== start);
    const value = row.kg_co2e_per_unit == null ? null : marked(number(scale(row.kg_co2e_per_unit)), row);
    const note = [
      value ? `${number(row.good_units)} made` : "no figure yet",
      before?.kg_co2e_per_unit != null && ` · was ${amount(scale(before.kg_co2e_per_unit), unit.split(" ")[0])}`,
      isPartial(row.coverage) && h("div", { class: "warn" }, `${percent(row.coverage)} metered`),
    ];
    return { label: h("a", { href: view.link("products", { product: row.product }) }, row.product), value, unit, note };
  };
  const name =
    step === "day" ? day(start) : `${shift ? `Shift '${shift}'` : "Outside the shifts"}, from ${clock(start)}`;
  const over =
    rows.at(-1).start !== start && h("span", { class: "warn" }, ". Nothing has been finished since it ended");
  return [stats(shown.slice(0, MAX_PRODUCTS).map(stat)), muted(name, over, ". Energy only.")];
}
