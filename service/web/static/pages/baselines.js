// Baselines: fitting one, its saving, and the daily series that can drive it.

import { actionColumn, changingCard, names, REASON, segment } from "../books/actions.js";
import { uploadRecords } from "../books/record-upload.js";
import { savings } from "../cards/savings.js";
import { get, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { exact, percent } from "../lib/format.js";
import { addDays } from "../lib/period.js";
import { table } from "../lib/table.js";
import { empty, muted, notice, stats, unbroken } from "../lib/ui.js";

const PARTS = ["meter", "machine", "process", "zone", "carrier"];
const DRIVERS = [
  ["product", "Good units of a product"],
  ["process", "Good units of a process"],
  ["hdd", "Heating degree days"],
  ["cdd", "Cooling degree days"],
  ["series", "An uploaded series"],
];

export default async function (view) {
  const { rows } = await view.get("/v1/baselines");
  const all = rows.map(({ definition }) => definition.name);
  const chosen = all.includes(view.params.baseline) ? view.params.baseline : all[0];
  const show = (baseline) => (baseline === view.params.baseline ? view.redraw() : view.go({ baseline }));
  const thenShow = (done) => done && show(done.baseline);
  changingCard(view, (change) => ({
    title: "Baselines",
    note: "What the energy would have been, at today's output and weather",
    actions: change("books", "Fit a baseline", () => define(view).then(thenShow)),
    show: () => list(view, rows, (name) => change("books", "Remove", () => drop(name).then(thenShow), `Remove ${name}`)),
  }));
  if (chosen) {
    const load = () => view.get(`/v1/baselines/${segment(chosen)}`);
    view.card({ title: `Saving against ${chosen}`, note: "Since the baseline's end", refresh: false, load, csv: ({ rows }) => rows, show: savings });
  }
  seriesCard(view);
}

function list(view, baselines, removeButton) {
  if (!baselines.length) return empty("No baseline yet", "Fit one on a period before an improvement, to see what that has saved.");
  const part = (row) => PARTS.filter((key) => row[key]).map((key) => `${key} ${row[key]}`).join(", ") || "the site";
  const columns = [
    { key: "name", label: "Baseline", show: (baseline) => h("a", { href: view.link("baselines", { baseline }) }, baseline) },
    { label: "Of", show: (_, row) => part(row) },
    { key: "from", label: "Fitted on", show: (from, { to }) => unbroken(`${from} to ${addDays(to, -1)}`) },
    { key: "drivers", label: "Drivers", show: (drivers) => drivers.join(", ") || "none" },
    { key: "r2", label: "R²" },
    view.can("books") && actionColumn(({ name }) => removeButton(name)),
  ];
  return table(columns, baselines.map(({ definition, fit }) => ({ ...definition, r2: fit.r2 })));
}

async function define({ plant }) {
  const series = (await get("/v1/drivers")).rows.map((row) => row.series);
  const choices = {
    meter: names(plant.meters),
    machine: names(plant.machines),
    process: names(plant.processes),
    zone: names(plant.zones),
    carrier: [...new Set(plant.meters.map(({ carrier }) => carrier))],
    product: names(plant.products),
    series,
  };
  const choose = (name, when, more) => {
    const label = name[0].toUpperCase() + name.slice(1);
    return { name, label, type: "select", options: choices[name], required: true, when, ...more };
  };
  const isWeather = ({ kind }) => kind === "hdd" || kind === "cdd";
  const driver = [
    { name: "kind", label: "Driver", type: "select", options: DRIVERS, required: true },
    ...["product", "process"].map((name) => choose(name, ({ kind }) => kind === name)),
    choose("series", (row) => row.kind === "series" || isWeather(row), { help: !series.length && "Upload it first, under Daily series." }),
    { name: "base", label: "Base temperature", unit: "°C", type: "number", required: true, when: isWeather },
  ];
  return formDialog({
    title: "Fit a baseline",
    note: "Take a period before the improvement: a whole year, if the weather matters. You will see the fit before it is stored.",
    fields: [
      { name: "name", label: "Name", required: true, placeholder: "site-2025" },
      { name: "from", label: "First day", type: "date", required: true },
      { name: "last", label: "Last day", type: "date", required: true },
      { name: "step", label: "One point for each", type: "select", options: ["day", "week", "month"], required: true },
      { name: "part", label: "The energy of", type: "select", placeholder: "the whole site", options: PARTS.map((part) => [part, `one ${part}`]) },
      ...PARTS.map((name) => choose(name, ({ part }) => part === name)),
      { name: "drivers", label: "What drives it", type: "rows", fields: driver, add: "Add a driver" },
    ],
    values: { step: "week" },
    submit: "Try the fit",
    async onSubmit({ last, part, drivers, ...rest }) {
      const written = ({ kind, product, process, series, base }) => [kind, product ?? process ?? series, base].filter((each) => each != null).join(":");
      const definition = { ...rest, to: addDays(last, 1), drivers: drivers.map(written) };
      return (await review(definition, await post("/v1/baselines", { dry_run: true }, definition))) ?? false;
    },
  });
}

function review(definition, { fit, warnings }) {
  const columns = [
    { key: "name", label: "Term" },
    { key: "kwh_per_unit", label: "Slope", unit: "kWh per unit", show: exact },
    { key: "standard_error", label: "Standard error", unit: "kWh per unit" },
  ];
  return formDialog({
    title: `The fit of ${definition.name}`,
    note: [
      stats(
        { label: "R²", value: fit.r2, note: "The share of the variation that it explains" },
        { label: "CV(RMSE)", value: percent(fit.cv_rmse), note: "Its typical error" },
        { label: "Points", value: fit.periods },
      ),
      table(columns, fit.terms, { sortable: false }),
      warnings.map((text) => notice("warn", text)),
      muted("The base load's unit is a day. Once frozen, the fit stays as it is. Cancel to try other drivers."),
    ],
    fields: [],
    submit: "Freeze it",
    onSubmit: () => post("/v1/baselines", {}, definition).then(() => ({ baseline: definition.name })),
  });
}

const drop = (name) =>
  formDialog({
    title: `Remove the baseline ${name}?`,
    note: "The audit trail keeps it.",
    fields: [REASON],
    submit: "Remove",
    danger: true,
    onSubmit: (values) => remove(`/v1/baselines/${segment(name)}`, values).then(() => ({})),
  });

function seriesCard(view) {
  const upload = async () =>
    uploadRecords({
      title: "Upload a daily series",
      note: "A row for each day, with the columns date and value (or temperature). Uploading a day again corrects it.",
      fields: [{ name: "series", label: "Name of the series", required: true, placeholder: "outside", suggestions: (await get("/v1/drivers")).rows.map((row) => row.series) }],
      path: ({ series }) => `/v1/drivers/${segment(series)}`,
    });
  const columns = [
    { key: "series", label: "Series" },
    { key: "first_day", label: "First day" },
    { key: "last_day", label: "Last day" },
    { key: "days", label: "Days with a value" },
  ];
  changingCard(view, (change) => ({
    title: "Daily series",
    note: "Mean temperatures, tonnes or opening hours, to drive a baseline",
    actions: change("write", "Upload a series", upload),
    load: () => view.get("/v1/drivers"),
    show: ({ rows }) => (rows.length ? table(columns, rows) : muted("None yet. Good units need no upload.")),
  }));
}
