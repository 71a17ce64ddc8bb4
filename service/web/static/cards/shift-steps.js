// A product's carbon per unit by shift and step, which shows where one shift is worse than the others.

import { carbonUnit, COVERAGE, GOOD } from "../lib/columns.js";
import { amount, MISSING, number } from "../lib/format.js";
import { table } from "../lib/table.js";
import { empty, marked, muted } from "../lib/ui.js";

const MAX_DAYS = 62;

export function shiftStepsCard(view, product) {
  const title = "By shift and step";
  if (!view.plant.shifts.length) return;
  if (view.period.days > MAX_DAYS) return view.card({ title, show: () => muted("Choose up to two months to see this.") });
  const order = view.plant.shifts.map(({ name }) => name);
  const rank = ({ shift }) => (order.includes(shift) ? order.indexOf(shift) : order.length);
  view.card({
    title,
    note: `${view.period.label}. Each step's part of the carbon per ${product}`,
    load: async () =>
      (await view.get("/v1/kpis/shifts")).rows
        .filter((row) => row.product === product && row.steps.some((step) => step.good_units))
        .sort((a, b) => rank(a) - rank(b)),
    csv: (rows) => rows.flatMap(({ shift, steps }) => steps.map((step) => ({ shift, ...step }))),
    show: (rows) => (rows.length ? draw(rows) : empty("None made in this period", "Choose another period.")),
  });
}

const nameOf = (shift) => shift ?? "outside the shifts";

function draw(shifts) {
  const { unit, scale } = carbonUnit(shifts.map((row) => row.kg_co2e_per_unit));
  const cell = (kg, basis) => (kg == null ? MISSING : marked(number(scale(kg)), basis));
  const step = ({ process }, i) => ({ key: `step${i}`, label: process, unit, show: (kg, row) => cell(kg, row.steps[i]) });
  const columns = [
    { key: "shift", label: "Shift", show: nameOf },
    ...shifts[0].steps.map(step),
    { key: "kg_co2e_per_unit", label: "In all", unit, show: cell },
    GOOD,
    COVERAGE,
  ];
  const parts = ({ steps }) => Object.fromEntries(steps.map((each, i) => [`step${i}`, each.kg_co2e_per_product]));
  const rows = shifts.map((row) => ({ ...row, ...parts(row) }));
  return [table(columns, rows), widestGap(shifts, (kg) => amount(scale(kg), unit))];
}

function widestGap(shifts, carbon) {
  const known = shifts.filter((row) => row.shift && row.kg_co2e_per_unit != null);
  known.sort((a, b) => a.kg_co2e_per_unit - b.kg_co2e_per_unit);
  const [best, worst] = [known[0], known.at(-1)];
  const gap = worst?.kg_co2e_per_unit - best?.kg_co2e_per_unit;
  if (!(gap > 0)) return null;
  const gaps = worst.steps.map((step, i) => [step.process, step.kg_co2e_per_product - best.steps[i].kg_co2e_per_product]);
  const [process, part] = gaps.sort((a, b) => b[1] - a[1])[0];
  return muted(
    `A unit takes ${carbon(gap)} more in the shift '${worst.shift}' than in '${best.shift}'. `,
    `The step that differs most is ${process}, by ${carbon(part)}.`,
  );
}
