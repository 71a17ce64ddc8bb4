// Where the energy goes: supply, process, purpose.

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

export function sankeyCard(view, span, lastReading) {
  view.card({
    title: "Where the energy goes",
    note: `${view.period.label}, in kWh`,
    span,
    load: () => view.get("/v1/flows"),
    csv: (flows) => [...flows.supplies, ...flows.purposes],
    show: (flows) => [
      flows.supplies.length ? diagram(flows) : empty("No energy in this period", wayBack(view, lastReading)),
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

function diagram({ supplies, purposes, total }) {
  const nodes = new Map();
  const node = (column, label, tint) => {
    const id = `${column} ${label}`;
    if (!nodes.has(id)) nodes.set(id, { index: nodes.size, label, tint, kwh: 0 });
    return nodes.get(id);
  };
  const carriers = [...new Set(supplies.map((row) => row.carrier))].sort();
  const supply = ({ carrier, solar }) =>
    solar
      ? node("solar", "own solar", (opacity) => color("solar", opacity))
      : node("supply", carrier, (opacity) => seriesColor(carriers.indexOf(carrier), opacity));
  const process = (row) => node("process", row.process ?? "no process", (opacity) => color("muted", opacity));
  const purpose = (row) =>
    node("purpose", PURPOSES[row.purpose][0], (opacity) => color(PURPOSES[row.purpose][1], opacity));
  const drawn = (rows) => rows.filter((row) => row.kwh > 0);
  const links = [
    ...drawn(supplies).map((row) => ({ row, from: supply(row), to: process(row), tint: supply(row).tint })),
    ...drawn(purposes).map((row) => ({ row, from: process(row), to: purpose(row), tint: purpose(row).tint })),
  ];
  links.forEach(({ row, from, to }) => {
    to.kwh += row.kwh;
    if ("carrier" in row) from.kwh += row.kwh;
  });
  const trace = {
    type: "sankey",
    arrangement: "fixed",

    textfont: { color: color("text"), shadow: "none" },
    node: {
      label: [...nodes.values()].map(({ label, kwh }) => (innerWidth < NARROW_PX ? label : `${label}  ${number(kwh)}`)),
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
    chart("Energy from its supply through the processes to its purpose", [trace], {}, 19),
    muted(
      "In all ",
      marked(amount(total.kwh, "kWh"), total),
      total.kg_co2e != null && ` · ${amount(total.kg_co2e, "kg CO₂e")}`,
      total.cost != null && ` · ${money(total.cost)}`,
      isPartial(total.coverage) && h("span", { class: "warn" }, ` · known for ${percent(total.coverage)} of the time`),
    ),
    links.length < supplies.length + purposes.length &&
      notice("warn", "Negative flows can't be drawn. The total and the CSV file include them."),
  ];
}
