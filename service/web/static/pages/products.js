// Each product's carbon per unit from energy, and the steps that it comes from.

import { shiftStepsCard } from "../cards/shift-steps.js";
import { trendCard } from "../cards/trend.js";
import {
  CARBON,
  COST,
  COVERAGE,
  ENERGY,
  energyColumn,
  GOOD,
  perUnitColumn,
  REWORK,
  SCRAP,
  unitColumn,
} from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { amount, exact } from "../lib/format.js";
import { table } from "../lib/table.js";
import { bar, empty, muted, select, setUpLink, warnings } from "../lib/ui.js";

const OUTSIDE_PRODUCTS = {
  overhead_kwh: "of site overhead",
  unassigned_kwh: "of processes that is unassigned",
  stored_kwh: "put into stores, less what came out",
  for_export_kwh: "used for exported energy",
};

export default function (view) {
  const names = view.plant.products.map(({ name }) => name);
  if (!names.length) {
    return view.card({
      show: () => empty("No products yet", setUpLink("Add a product", "routings", "products"), " with its routing."),
    });
  }
  const product = names.includes(view.params.product) ? view.params.product : names[0];
  const processes = view.plant.processes.map(({ name }) => name);
  const load = () => view.get("/v1/kpis/products");
  const own = (kpis) => kpis.rows.find((row) => row.product === product);
  view.controls.append(select("Product", names, product, (chosen) => view.go({ product: chosen })));
  view.card({
    title: "All products",
    note: `${view.period.label}. Energy only, including that of scrap and rework`,
    load,
    csv: (kpis) => kpis.rows,
    show: (kpis) => overview(view, kpis),
  });
  trendCard(view, {
    title: `Carbon per ${product}`,
    path: "/v1/kpis/products",
    keep: (row) => row.product === product,
    series: (rows) => bySteps(rows, processes),
  });
  shiftStepsCard(view, product);
  view.card({
    title: `What the figure for ${product} is made of`,
    note: "A step's part is its carbon per unit, times the units of it that one finished unit takes",
    load,
    csv: (kpis) => own(kpis)?.steps,
    show: (kpis) =>
      own(kpis) ? steps(own(kpis), processes) : empty("Not a product in this period", "Choose another period."),
  });
}

function overview(view, kpis) {
  const { rows } = kpis;
  const name = (product) => h("a", { href: view.link("products", { ...view.params, product }) }, product);
  const columns = [
    { key: "product", label: "Product", show: name },
    unitColumn(rows),
    perUnitColumn("kg_co2e_per_unit", "Per unit", rows),
    { ...ENERGY, key: "kwh_per_unit", label: "Energy per unit" },
    { ...COST, key: "cost_per_unit", label: "Cost per unit" },
    GOOD,
    SCRAP,
    rows.some((row) => row.rework_units) && REWORK,
    ENERGY,
    CARBON,
    rows.some((row) => row.work_in_progress_kg_co2e) && {
      ...CARBON,
      key: "work_in_progress_kg_co2e",
      label: "Into work in progress",
    },
    COVERAGE,
  ];
  const rest = Object.entries(OUTSIDE_PRODUCTS)
    .filter(([key]) => kpis[key])
    .map(([key, words]) => `${amount(kpis[key], "kWh")} ${words}`);
  return [table(columns, rows), rest.length > 0 && muted(`In no product: ${rest.join("; ")}.`), warnings(kpis.warnings)];
}

function bySteps(rows, processes) {
  const routed = new Set(rows.flatMap((row) => row.steps.map((step) => step.process)));
  return [...routed].map((name) => ({
    name,
    index: Math.max(0, processes.indexOf(name)),
    points: rows.flatMap((row) =>
      row.steps.filter((step) => step.process === name).map((step) => [row, step.kg_co2e_per_product, step]),
    ),
  }));
}

function steps(row, processes) {
  const tone = (process) => `series-${Math.max(0, processes.indexOf(process)) % 8}`;
  const name = (process, step) => [
    process,
    bar(row.kg_co2e_per_unit && step.kg_co2e_per_product / row.kg_co2e_per_unit, tone(process)),
  ];
  const columns = [
    { key: "process", label: "Step", show: name, wide: true },
    perUnitColumn("kg_co2e_per_product", "Its part", row.steps),
    perUnitColumn("kg_co2e_per_unit", "Per unit there", row.steps),
    {
      key: "units_per_product",
      label: "Units taken",
      numeric: true,
      show: (units) => exact(units),
    },
    GOOD,
    SCRAP,
    row.steps.some((step) => step.rework_units) && REWORK,
    energyColumn("direct_kwh", "Direct"),
    energyColumn("idle_kwh", "Of which idle"),
    energyColumn("indirect_kwh", "Indirect"),
    row.steps.some((step) => step.waiting_kwh) && energyColumn("waiting_kwh", "Into batches"),
  ];
  return [row.steps.length > 0 && table(columns, row.steps, { sortable: false }), warnings(row.warnings)];
}
