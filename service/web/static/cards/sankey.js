// Where the energy goes: supply, stores and converters, process, purpose.

import { chart } from "../lib/chart.js";
import { color, seriesColor } from "../lib/colors.js";
import { h } from "../lib/dom.js";
import { amount, money, number, percent, time } from "../lib/format.js";
import { empty, isPartial, marked, muted, notice, warnings } from "../lib/ui.js";

const NARROW_PX = 640; // below this, labels with figures run into each other
const PURPOSES = {
  productive: ["productive", "working"],
  idle: ["idle", "idle"],
  other: ["other direct", "setup"],
  indirect: ["indirect", "indirect"],
  overhead: ["overhead", "overhead"],
};
// For each kind of node: its label from its name, and its colour. A carrier has a colour of its own.
const NODES = {
  bought: (carrier) => [`bought ${carrier}`],
  solar: () => ["own solar", "solar"],
  from_stock: () => ["from stock", "standby"],
  battery: (meter) => [meter, "standby"],
  mix: (carrier) => [carrier],
  converter: (machine) => [machine, "muted"],
  process: (name) => [name ?? "no process", "muted"],
  purpose: (name) => PURPOSES[name],
  to_stock: () => ["stock and losses", "standby"],
  export: () => ["export", "solar"],
};

export function sankeyCard(view, span, lastReading) {
  view.card({
    title: "Where the energy goes",
    note: `${view.period.label}, in kWh`,
    span,
    load: () => view.get("/v1/flows"),
    csv: (flows) => flows.links,
    show: (flows) => [
      flows.links.length ? diagram(flows) : empty("No energy in this period", wayBack(view, lastReading)),
      warnings(flows.warnings),
    ],
  });
}

/** Someone who has only uploaded last year's file would not know where to look. */
function wayBack(view, lastReading) {
  if (!lastReading) return "Choose another period.";
  const href = view.link("plant", { period: `${lastReading.slice(0, 8)}01..${lastReading.slice(0, 10)}` });
  return [`The last reading is from ${time(lastReading)}. `, h("a", { href }, "Show that month")];
}

function diagram({ links: rows, total }) {
  const nodes = new Map();
  const carriers = [...new Set(rows.filter((row) => row.source_kind === "bought").map((row) => row.source))].sort();
  const node = (kind, name) => {
    const id = `${kind} ${name}`;
    const [label, shade] = NODES[kind](name);
    const series = Math.max(0, carriers.indexOf(name));
    const tint = (opacity) => (shade ? color(shade, opacity) : seriesColor(series, opacity));
    if (!nodes.has(id)) nodes.set(id, { index: nodes.size, label, tint, entering: 0, leaving: 0 });
    return nodes.get(id);
  };
  const links = rows
    .filter((row) => row.kwh > 0)
    .map((row) => {
      const [from, to] = [node(row.source_kind, row.source), node(row.target_kind, row.target)];
      from.leaving += row.kwh;
      to.entering += row.kwh;
      return { row, from, to, tint: (row.target_kind === "purpose" ? to : from).tint };
    });
  nodes.forEach((each) => (each.kwh = Math.max(each.entering, each.leaving)));
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    textfont: { color: color("text"), shadow: "none" },
    node: {
      label: [...nodes.values()].map(({ label, kwh }) => (innerWidth < NARROW_PX ? label : `${label} ${number(kwh)}`)),
      color: [...nodes.values()].map(({ tint }) => tint(1)),
      line: { width: 0 },
      thickness: 12,
      pad: 14,
      hovertemplate: "%{customdata}<extra></extra>",
      customdata: [...nodes.values()].map(({ label, kwh }) => `${label}: ${amount(kwh, "kWh")}`),
    },
    link: {
      source: links.map(({ from }) => from.index),
      target: links.map(({ to }) => to.index),
      value: links.map(({ row }) => row.kwh),
      color: links.map(({ tint }) => tint(0.38)),
      customdata: links.map(
        ({ row, from, to }) =>
          `${from.label} → ${to.label}: ${amount(row.kwh, "kWh")}, ${amount(row.kg_co2e, "kg CO₂e")}`,
      ),
      hovertemplate: "%{customdata}<extra></extra>",
    },
  };

  return [
    chart("Energy from its supply through the processes to its purpose", [trace], {}, 21),
    muted(
      "In all ",
      marked(amount(total.kwh, "kWh"), total),
      total.kg_co2e != null && ` · ${amount(total.kg_co2e, "kg CO₂e")}`,
      total.cost != null && ` · ${money(total.cost)} at the price per kWh; whole bills are under Costs`,
      isPartial(total.coverage) && h("span", { class: "warn" }, ` · known for ${percent(total.coverage)} of the time`),
    ),
    links.length < rows.length &&
      notice("warn", "Negative flows can't be drawn. The total and the CSV file include them."),
  ];
}
