// Each process's energy (direct − recovered + indirect) and its carbon per unit.

import { trendCard } from "../cards/trend.js";
import { chart } from "../lib/chart.js";
import { color } from "../lib/colors.js";
import { CARBON, COST, COVERAGE, ENERGY, energyColumn, GOOD, perUnitColumn, REWORK, SCRAP } from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { table } from "../lib/table.js";
import { empty, select, setUpLink, warnings } from "../lib/ui.js";

export default function (view) {
  const names = view.plant.processes.map(({ name }) => name);
  if (!names.length) {
    return view.card({
      show: () =>
        empty("No processes yet", setUpLink("Add a process", "equipment", "processes"), ", and give each machine its process."),
    });
  }
  const process = names.includes(view.params.process) ? view.params.process : names[0];
  const load = () => view.get("/v1/kpis/processes");
  view.controls.append(select("Process", names, process, (chosen) => view.go({ process: chosen })));
  view.card({
    title: "All processes",
    note: view.period.label,
    load,
    csv: (kpis) => kpis.rows,
    show: (kpis) => overview(view, kpis),
  });
  trendCard(view, {
    title: `Carbon per unit at ${process}`,
    path: "/v1/kpis/processes",
    keep: (row) => row.process === process,
    series: (rows, step) => byShift(rows, step === "shift" ? view.plant.shifts.map(({ name }) => name) : []),
  });
  view.card({
    title: "What their energy is made of",
    note: "Direct energy, less what is recovered, plus a share of light, heating and compressed air",
    load,
    show: ({ rows }) => parts(rows),
  });
}

function overview(view, { rows, warnings: messages }) {
  const name = (process) => h("a", { href: view.link("processes", { ...view.params, process }) }, process);
  const columns = [
    { key: "process", label: "Process", show: name },
    perUnitColumn("kg_co2e_per_unit", "Per unit", rows),
    GOOD,
    SCRAP,
    rows.some((row) => row.rework_units) && REWORK,
    CARBON,
    COST,
    { ...ENERGY, label: "Net energy" },
    energyColumn("direct_kwh", "Direct"),
    rows.some((row) => row.recovered_kwh) && energyColumn("recovered_kwh", "Recovered"),
    energyColumn("indirect_kwh", "Indirect"),
    rows.some((row) => row.waiting_kwh) && energyColumn("waiting_kwh", "Into batches"),
    COVERAGE,
  ];
  return [table(columns, rows), warnings([...messages, ...rows.flatMap((row) => row.warnings)])];
}

function parts(rows) {
  if (!rows.some((row) => row.coverage)) return empty("No energy in this period", "Choose another period.");
  const trace = (name, key, tone, sign = 1) => ({
    type: "bar",
    orientation: "h",
    name,
    y: rows.map((row) => row.process),
    x: rows.map((row) => sign * row[key]),
    marker: { color: color(tone) },
    hovertemplate: "%{y}, %{fullData.name}: %{x:,.3~r} kWh<extra></extra>",
  });
  const traces = [trace("direct", "direct_kwh", "working"), trace("indirect", "indirect_kwh", "indirect")];
  if (rows.some((row) => row.recovered_kwh)) traces.push(trace("recovered", "recovered_kwh", "solar", -1));
  const layout = {
    barmode: "relative",
    xaxis: { showgrid: true, ticksuffix: " kWh", fixedrange: true },
    yaxis: { type: "category", autorange: "reversed", showgrid: false },
  };
  return chart("Direct, indirect and recovered energy of each process", traces, layout, 7.5 + 2 * rows.length);
}

/** A colour for each shift. */
function byShift(rows, order) {
  const names = new Set([...order, ...rows.map((row) => row.shift ?? null)]);
  const pointsOf = (name) =>
    rows.filter((row) => (row.shift ?? null) === name).map((row) => [row, row.kg_co2e_per_unit, row]);
  return [...names]
    .map((name, index) => ({ name: name ?? "no shift", index, points: pointsOf(name) }))
    .filter(({ points }) => points.length);
}
