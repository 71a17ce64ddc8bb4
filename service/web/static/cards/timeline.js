// A machine's power over time, coloured by status.

import { chart, hatched } from "../lib/chart.js";
import { byStatus, color, statusColor } from "../lib/colors.js";
import { amount, wallClock } from "../lib/format.js";
import { empty, muted } from "../lib/ui.js";

const MAX_DAYS = 92;
const STILL_TO_COME_MS = 60_000; // the time since the last reading is no gap yet

export function timelineCard(view, machine) {
  const title = "Power over time";
  if (view.period.days > MAX_DAYS)
    return view.card({ title, show: () => muted("Choose up to three months to see this.") });
  view.card({
    title,
    note: "Drag to zoom in, and double-click to zoom out. There are buttons for that under its values",
    load: () => view.get(`/v1/machines/${encodeURIComponent(machine)}/timeline`),
    csv: (timeline) => timeline.rows,
    show: ({ rows }) =>
      rows.some((row) => row.power_kw != null || row.status !== "unknown")
        ? draw(rows)
        : empty(
            "Nothing from this machine in this period",
            "Choose another period, or see Meters for what was rejected.",
          ),
  });
}

/** Bars as wide as their slices. */
const spanning = (slices) => ({
  type: "bar",
  x: slices.map((slice) => wallClock(slice.start)),
  width: slices.map((slice) => Date.parse(slice.end) - Date.parse(slice.start)),
  offset: 0,
});

/** The slices, with those that follow on each other joined. */
function joined(slices) {
  const runs = [];
  for (const { start, end } of slices) {
    if (runs.at(-1)?.end === start) runs.at(-1).end = end;
    else runs.push({ start, end });
  }
  return runs;
}

function describe(slice) {
  const power =
    slice.power_kw == null ? "no reading" : amount(slice.power_kw, "kW") + (slice.estimated ? " (estimated)" : "");
  return [power, slice.status, slice.function, slice.order, slice.product].filter(Boolean).join(" · ");
}

function draw(rows) {
  const band = (slices, yaxis, fill) => {
    const runs = joined(slices);
    return { ...spanning(runs), y: runs.map(() => 1), yaxis, marker: fill, hoverinfo: "skip" };
  };
  const traces = [...new Set(rows.map((row) => row.status))].sort(byStatus).flatMap((status) => {
    const own = rows.filter((row) => row.status === status);
    const marker = hatched(
      statusColor(status),
      own.map((row) => row.estimated),
    );
    const power = {
      ...spanning(own),
      y: own.map((row) => row.power_kw),
      marker,
      customdata: own.map(describe),
      hovertemplate: "%{x|%d %b %H:%M}<br>%{customdata}<extra></extra>",
    };
    return [
      { ...power, legendgroup: status, showlegend: false },
      { ...band(own, "y2", { color: statusColor(status) }), name: status, legendgroup: status },
    ];
  });
  const gaps = rows.filter((row) => row.power_kw == null && Date.parse(row.start) < Date.now() - STILL_TO_COME_MS);
  if (gaps.length) traces.push({ ...band(gaps, "y3", { color: color("muted", 0.14) }), name: "no readings" });
  const hidden = { visible: false, fixedrange: true, range: [0, 1] };
  const layout = {
    barmode: "overlay",
    bargap: 0,
    hovermode: "x",
    hoverdistance: 1,
    showlegend: true,
    xaxis: { type: "date", anchor: "y2", range: [rows[0].start, rows.at(-1).end].map(wallClock) },
    yaxis: { domain: [0.08, 1], ticksuffix: " kW" },
    yaxis2: { ...hidden, domain: [0, 0.045] },
    yaxis3: { ...hidden, overlaying: "y" },
  };
  return [
    chart("Power over time, coloured by status", traces, layout, 21),
    rows.some((row) => row.estimated) && muted("Hatched power is an estimate."),
  ];
}
