// The site's energy over the period, by carrier.

import { chart, hatched } from "../lib/chart.js";
import { seriesColor } from "../lib/colors.js";
import { amount, percent, time, wallClock } from "../lib/format.js";
import { empty, isEstimate, isPartial, muted } from "../lib/ui.js";

// The most days, the API's step, and its name.
const STEPS = [
  [2, "15m", "quarter-hour"],
  [10, "1h", "hour"],
  [190, "day", "day"],
  [Infinity, "month", "month"],
];

const isDoubtful = (row) => isPartial(row.coverage) || isEstimate(row);

export function historyCard(view) {
  const [, step, name] = STEPS.find(([days]) => view.period.days <= days);
  view.card({
    title: "Energy over time",
    note: `${view.period.label}, in kWh per ${name}`,
    load: () => view.get("/v1/energy", { by: "carrier", step }),
    csv: (energy) => energy.rows,
    show: (energy) => {
      const rows = energy.rows.filter((row) => row.kwh);
      return rows.length ? draw(rows, energy) : empty("No energy in this period");
    },
  });
}

function describe(row) {
  const doubts = [isPartial(row.coverage) && `${percent(row.coverage)} metered`, isEstimate(row) && "estimated"];
  return [time(row.start), row.carrier, amount(row.kwh, "kWh"), amount(row.kg_co2e, "kg CO₂e"), ...doubts]
    .filter(Boolean)
    .join(" · ");
}

function draw(rows, { from, to }) {
  const traces = [...new Set(rows.map((row) => row.carrier))].sort().map((carrier, index) => {
    const own = rows.filter((row) => row.carrier === carrier);
    return {
      type: "bar",
      name: carrier,
      x: own.map((row) => wallClock(row.start)),
      y: own.map((row) => row.kwh),
      offset: 0,
      width: own.map((row) => 0.9 * (Date.parse(row.end) - Date.parse(row.start))),
      marker: hatched(seriesColor(index), own.map(isDoubtful)),
      customdata: own.map(describe),
      hovertemplate: "%{customdata}<extra></extra>",
    };
  });
  const layout = { barmode: "relative", showlegend: true, xaxis: { type: "date", range: [from, to].map(wallClock) } };
  return [
    chart("Energy over time, by carrier", traces, layout, 14),
    rows.some(isDoubtful) && muted("Hatched bars are partly estimated or missing."),
  ];
}
