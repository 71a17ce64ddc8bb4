// The year's targets, each with its progress and forecast.

import { post, put, remove } from "../lib/api.js";
import { chart, hatched } from "../lib/chart.js";
import { color, seriesColor } from "../lib/colors.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { finePercent, signed, site, wallClock } from "../lib/format.js";
import { atField } from "../lib/project-form.js";
import { targetBadge, unitText } from "../lib/target-status.js";
import { empty, muted, stats, warnings } from "../lib/ui.js";

const MONTHS = Array.from({ length: 12 }, (_, i) => [i + 1, new Date(2026, i).toLocaleString("en-GB", { month: "long" })]);
const METHODS = {
  "last year": "The forecast follows last year's months, at the level of this year's complete ones.",
  "daily mean": "The forecast continues the mean day of the complete months, so it leaves out the seasons.",
  "year so far": "The forecast is that the year's figure so far holds.",
};

export default function (view) {
  const edit = async (target) => (await targetDialog(view, target)) && view.redraw();
  view.card({
    title: "Targets",
    note: "Upper limits for the whole site. Gaps in the readings never count as savings",
    actions: view.can("plant") && h("button", { type: "button", class: "primary", onclick: () => edit() }, "Set a target"),
    refresh: false,
    load: () => view.get("/v1/targets"),
    csv: ({ rows }) => rows.flatMap(({ name, unit, months }) => months.map((month) => ({ name, unit, ...month }))),
    show: (report) => [
      warnings(report.warnings),
      report.rows.map((row) => progress(view, row, edit)),
      !report.rows.length && empty("No targets yet", "Set one for a year's energy, cost, carbon or carbon per unit."),
    ],
  });
}

function targetDialog(view, target = {}) {
  const products = view.plant.products.map(({ name }) => name);
  const units = { energy: "kWh", cost: site.currency, carbon: "kg CO₂e", carbon_per_unit: "kg CO₂e per unit" };
  const quantities = [["energy", "Energy"], ["cost", "Cost"], ["carbon", "Carbon"], products.length && ["carbon_per_unit", "Carbon per unit"]];
  const is = (wanted) => ({ quantity }) => quantity === wanted;
  return formDialog({
    title: target.id ? "Change the target" : "A new target",
    values: { quantity: "energy", year: wallClock(Date.now()).slice(0, 4), first_month: 1, ...target },
    fields: [
      { name: "quantity", label: "For", type: "select", required: true, options: quantities.filter(Boolean) },
      { name: "product", label: "Product", type: "select", required: true, options: products, when: is("carbon_per_unit") },
      ...Object.entries(units).map(([quantity, unit]) => ({ name: "value", label: "At most", type: "number", required: true, unit, when: is(quantity) })),
      { name: "year", label: "Year", type: "number", required: true },
      { name: "first_month", label: "Starting in", type: "select", required: true, options: MONTHS },
    ],
    onSubmit: (values) => (target.id ? put(`/v1/targets/${target.id}`, {}, values) : post("/v1/targets", {}, values)).catch(atField),
  });
}

function progress(view, row, edit) {
  const unit = unitText(row.unit);
  const drop = async () =>
    (await confirmDialog(`Remove “${row.name}”?`, "The audit trail keeps it.", "Remove", () => remove(`/v1/targets/${row.id}`))) && view.redraw();
  const button = (text, onclick) => h("button", { type: "button", class: "quiet", "aria-label": `${text} ${row.name}`, onclick }, text);
  const buttons = view.can("plant") && [button("Change", () => edit(row)), button("Remove", drop)];
  const against = row.forecast != null && `${signed(row.forecast / row.value - 1, finePercent)} against the target`;
  return h(
    "article",
    { class: "stack" },
    h("div", { class: "controls" }, h("h3", {}, row.name), targetBadge(row.status), buttons),
    stats(
      { label: "Target", value: row.value, unit },
      { label: "So far", value: row.so_far, unit, note: `${row.complete_months} of 12 months complete` },
      { label: "Forecast", value: row.forecast, unit, note: against },
    ),
    row.so_far != null && monthChart(row, unit),
    row.complete_months < 12 && row.method && muted(METHODS[row.method]),
    warnings(row.warnings),
  );
}

function monthChart({ name, months, product }, unit) {
  const x = months.map((row) => row.month);
  const isOpen = months.map((row) => row.status !== "complete");
  const hovertemplate = product ? "%{y:,.4g}" : "%{y:,.0f}";
  const forecast = months.map((row, i) => (isOpen[i] ? row.forecast : null));
  const traces = [
    { type: "bar", name: "Forecast", x, y: forecast, marker: { color: seriesColor(0, 0.25) }, hovertemplate },
    { type: "bar", name: "Measured", x, y: months.map((row) => row.actual), marker: hatched(seriesColor(0), isOpen), hovertemplate },
    { type: "scatter", mode: "lines", name: "Target", x, y: months.map((row) => row.target), line: { color: color("text"), dash: "dot", shape: "hvh" }, hovertemplate },
  ];
  const layout = { barmode: "overlay", hovermode: "x unified", showlegend: true, xaxis: { type: "category" }, yaxis: { title: { text: unit } } };
  return chart(`${name} by month. Hatched months are not complete`, traces, layout, 14);
}
