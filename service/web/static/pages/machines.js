// All machines side by side, or one of them in detail.

import { timelineCard } from "../cards/timeline.js";
import { chart, hatched } from "../lib/chart.js";
import { byStatus, statusColor } from "../lib/colors.js";
import { CARBON, COST, COVERAGE, ENERGY, machineLink, orderLink } from "../lib/columns.js";
import { amount, MISSING, money, number, percent } from "../lib/format.js";
import { table } from "../lib/table.js";
import { empty, estimate, isEstimate, marked, muted, select, setUpLink, stats, statusBadge, statusNow, warnings } from "../lib/ui.js";

export default function (view) {
  const { machines } = view.plant;
  const chosen = machines.find(({ name }) => name === view.params.machine);
  if (!machines.length) {
    const advice = [setUpLink("Add a machine", "equipment", "machines"), ", and name it on its meters."];
    return view.card({ show: () => empty("No machines yet", advice) });
  }
  const options = [["", "All machines"], ...machines.map(({ name }) => name)];
  view.controls.append(select("Machine", options, chosen?.name, (machine) => view.go({ machine })));
  if (chosen) one(view, chosen);
  else if (view.params.machine)
    view.card({ show: () => empty(`There is no machine '${view.params.machine}'`, "Choose one above.") });
  else all(view);
}

const rate = (value, row) =>
  value != null && row.estimated ? estimate(number(value), "From its rated power") : number(value);
const today =
  (key, format = number) =>
  (_, row) =>
    row.today.coverage ? marked(format(row.today[key]), row.today) : MISSING;

function all(view) {
  const columns = [
    { key: "machine", label: "Machine", show: (machine) => machineLink(view, machine) },
    { key: "status", label: "Status", show: (_, row) => statusNow(row) },
    { key: "power_kw", label: "Power", unit: "kW", show: rate },
    { key: "kg_co2e_per_hour", label: "Carbon", unit: "kg CO₂e/h", show: rate },
    { key: "process", label: "Process" },
    { key: "order", label: "Order" },
    { key: "product", label: "Product" },
    { label: "Today", unit: "kWh", show: today("kwh") },
    { label: "Idle today", numeric: true, show: today("idle_cost", money) },
  ];
  view.live({ title: "Right now", csv: (live) => live.machines, show: (live) => table(columns, live.machines) });
  const ofMachines = (energy) => energy.rows.filter((row) => row.machine);
  view.card({
    title: "Energy by status",
    note: view.period.label,
    load: () => view.get("/v1/energy", { by: "machine,status" }),
    csv: ofMachines,
    show: (energy) => [stackedByStatus(ofMachines(energy), (row) => row.machine), warnings(energy.warnings)],
  });
}

function one(view, { name: machine, description }) {
  view.heading.textContent = machine;
  const show = (live) => now(live.machines.find((row) => row.machine === machine));
  view.live({ title: "Right now", note: description, show });
  view.card({
    title: "Idle energy",
    note: `${view.period.label}: what it used while idle, in standby or off`,
    load: async () => (await view.get("/v1/idle", { by: "machine" })).rows.find((row) => row.machine === machine) ?? null,
    show: idle,
  });
  timelineCard(view, machine);
  view.card({
    title: "Energy by function and status",
    span: 6,
    load: () => view.get("/v1/energy", { machine, by: "function,status" }),
    csv: (energy) => energy.rows,
    show: byFunction,
  });
  view.card({
    title: "Orders",
    note: "This machine's own energy while it named the order",
    span: 6,
    load: () => view.get("/v1/energy", { machine, by: "order,product" }),
    csv: (energy) => energy.rows,
    show: (energy) => orders(view, energy),
  });
}

function now(row) {
  if (!row) return empty("This machine is no longer part of the plant", "Its past is below.");
  const day = row.today;
  return stats(
    {
      label: "Status",
      value: statusNow(row),
      note: row.silent ? `last ${row.status}` : [row.function, row.order, row.product].filter(Boolean).join(" · "),
    },
    {
      label: "Power",
      value: row.power_kw == null ? null : rate(row.power_kw, row),
      unit: "kW",
      note: amount(row.kg_co2e_per_hour, "kg CO₂e/h"),
    },
    {
      label: "Energy today",
      value: day.coverage ? marked(number(day.kwh), day) : null,
      unit: "kWh",
      note: day.coverage > 0 && amount(day.kg_co2e, "kg CO₂e"),
    },
    {
      label: "Of which idle",
      value: day.coverage ? marked(number(day.idle_kwh), day) : null,
      unit: "kWh",
      note: day.coverage > 0 && day.idle_cost != null && money(day.idle_cost),
    },
    { label: "Good parts today", value: day.good_units, note: `${number(day.scrap_units)} scrap` },
  );
}

function idle(row) {
  if (!row) return muted("No idle time is known in this period.");
  const figure = (column) => ({ label: column.label, value: column.show(row[column.key], row), unit: column.unit });
  return stats(
    [ENERGY, CARBON, COST].map(figure),
    { label: "Idle time", value: row.hours, unit: "h" },
    { label: "Of its energy", value: percent(row.share) },
  );
}

function stackedByStatus(rows, nameOf) {
  if (!rows.length) return empty("No energy in this period", "Choose another period.");
  const traces = [...new Set(rows.map((row) => row.status))].sort(byStatus).map((status) => {
    const own = rows.filter((row) => row.status === status);
    const marker = hatched(statusColor(status), own.map(isEstimate));
    const hovertemplate = "%{y}, %{fullData.name}: %{x:,.3~r} kWh<extra></extra>";
    return {
      type: "bar",
      orientation: "h",
      name: status ?? "unknown",
      y: own.map(nameOf),
      x: own.map((row) => row.kwh),
      marker,
      hovertemplate,
    };
  });
  const layout = {
    barmode: "relative",
    showlegend: true,
    xaxis: { showgrid: true, ticksuffix: " kWh", fixedrange: true },
    yaxis: { type: "category", categoryorder: "total ascending", showgrid: false },
  };
  return chart("Energy by status", traces, layout, 7.5 + 2 * new Set(rows.map(nameOf)).size);
}

function byFunction({ rows: all, total, warnings: messages }) {
  const rows = all.filter((row) => row.coverage || row.status !== "unknown");
  const columns = [
    { key: "function", label: "Function" },
    { key: "status", label: "Status", show: (status) => status && statusBadge(status) },
    ENERGY,
    CARBON,
    COST,
    COVERAGE,
  ];
  const listed =
    rows.length > 0 &&
    table(
      columns,
      rows.toSorted((a, b) => b.kwh - a.kwh),
      { total: { ...total, function: "In all" } },
    );
  return [stackedByStatus(rows, (row) => row.function ?? "no function"), listed, warnings(messages)];
}

function orders(view, { rows }) {
  const named = rows.filter((row) => row.order).reverse();
  if (!named.length) return empty("No orders in this period", "A machine names its order and product in its events.");
  return table(
    [
      { key: "order", label: "Order", show: (order) => orderLink(view, order) },
      { key: "product", label: "Product" },
      ENERGY,
      CARBON,
      COST,
    ],
    named,
  );
}
