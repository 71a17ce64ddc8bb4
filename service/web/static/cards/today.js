// Today against a typical day.

import { chart, hatched } from "../lib/chart.js";
import { color } from "../lib/colors.js";
import { h } from "../lib/dom.js";
import { amount, percent, wallClock } from "../lib/format.js";
import { isEstimate, stats } from "../lib/ui.js";

const NOTABLE = 0.05;

export function todayCard(view, span) {
  view.card({
    title: "Today against a typical day",
    note: "The median of this weekday in the last four weeks",
    span,
    load: () => view.get("/v1/today", { from: null, to: null }),
    csv: (today) => today.rows,
    show: (today) => [headline(today), profile(today.rows)],
  });
}

function headline({ kwh, usual_kwh, change, compared_days: days }) {
  const tone = Math.abs(change) >= NOTABLE && (change > 0 ? "warn" : "good");
  const value =
    change == null ? null : h("span", { class: tone }, `${change < 0 ? "−" : "+"}${percent(Math.abs(change))}`);
  const basis = days.length === 1 ? "from 1 day only" : `the median of ${days.length} days`;
  const note =
    usual_kwh != null ? `usually ${amount(usual_kwh, "kWh")} by now, ${basis}` : kwh != null && "needs a week of readings";
  return stats(
    { label: "Energy so far", value: kwh, unit: "kWh", note: "in fully metered quarter-hours" },
    { label: "Against a typical day", value, note },
  );
}

function profile(rows) {
  const x = rows.map((row) => wallClock(row.start));
  const estimated = rows.map((row) => isEstimate({ kwh: row.power_kw, estimated_kwh: row.estimated_kw }));
  const hovertemplate = "%{y:,.3~r} kW";
  const today = {
    name: "Today",
    type: "bar",
    x,
    y: rows.map((row) => row.power_kw),
    offset: 0,
    width: 900_000,
    marker: hatched(color("working", 0.45), estimated),
    customdata: estimated.map((flag) => (flag ? ", partly estimated" : "")),
    hovertemplate: `${hovertemplate}%{customdata}`,
  };
  const typical = {
    name: "Typical day",
    x,
    y: rows.map((row) => row.usual_power_kw),
    mode: "lines",
    line: { shape: "hv", width: 1.5, color: color("text", 0.7) },
    hovertemplate,
  };
  const layout = {
    hovermode: "x unified",
    bargap: 0,
    showlegend: true,
    xaxis: { type: "date", tickformat: "%H:%M" },
    yaxis: { ticksuffix: " kW" },
  };
  const element = chart("Mean power in each quarter-hour of today, and of a typical day", [today, typical], layout, 13);
  element.classList.add("growing");
  return element;
}
