// A meter's peaks, base load and shape. The main meter alone is enough.

import { capCard, outlookCard } from "../cards/peak-cap.js";
import { get } from "../lib/api.js";
import { chart, hatched } from "../lib/chart.js";
import { color, seriesColor } from "../lib/colors.js";
import { dataPeriod } from "../lib/data-period.js";
import { h } from "../lib/dom.js";
import { amount, money, number, percent, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { coverage, empty, muted, select, stats, warnings } from "../lib/ui.js";

const KW = { title: { text: "kW" } };
const NAMED = 4; // of those who drew a peak

export default async function (view) {
  const names = (await get("/v1/tariffs", {}, view.signal)).rows.map((each) => each.meter);
  if (!names.length) {
    return view.card({ title: "Load", show: () => empty("No meter through which energy is bought", "Add the main meter first.") });
  }
  const meter = names.includes(view.params.meter) ? view.params.meter : names[0];
  if (names.length > 1) view.controls.append(select("Meter", names, meter, (meter) => view.go({ meter })));
  const period = dataPeriod(view);
  const params = { meter, ...period.range };
  const card = (options) => view.card({ refresh: false, load: () => view.get("/v1/load", params), ...options });
  const ifRead = (show) => (report) => (report.kwh == null ? muted("No readings in this period.") : show(report));

  card({
    title: "Load",
    note: `What was drawn through ${meter}`,
    show: (report) => {
      period.show(report);
      return report.kwh == null ? [empty("No readings in this period", "Choose other dates, or import the meter's history."), period.latest] : summary(view, report);
    },
  });
  outlookCard(view, meter);
  card({ title: "Heat map", note: "Power by date and time of day", show: ifRead(heatMap) });
  card({ title: "Peaks by month", span: 6, csv: ({ rows }) => rows.map(({ drawn_by, ...row }) => row), show: ifRead(months) });
  card({ title: "The highest peaks", note: "At most one for each day", span: 6, csv: ({ peaks }) => peaks.map(({ drawn_by, ...row }) => row), show: ifRead(peaks) });
  capCard(view, params);
  card({ title: "Duration curve", note: "For how many hours each power is reached", span: 6, csv: (report) => report.duration_curve, show: ifRead(durationCurve) });
  card({ title: "Base load by week", note: "The power that is exceeded 95 % of the time", span: 6, csv: ({ weeks }) => weeks, show: ifRead(weeks) });
}

const peakKw = (kw, row) => (kw != null && row.peak_is_lower_bound ? "≥\u00a0" : "") + number(kw);

function summary(view, report) {
  const { base_per_year: base, out_of_hours: closed } = report;
  const hours = closed?.source === "shifts" ? "the shifts" : `the working hours that the load shows: ${closed?.working_hours}`;
  return [
    stats(
      { label: "Peak", value: peakKw(report.peak_kw, report), unit: "kW", note: time(report.peak_start) },
      { label: "Base load", value: report.base_kw, unit: "kW", note: base?.share != null && `${percent(base.share)} of the energy` },
      { label: "Base load costs", value: money(base?.cost), note: base && `a year, for ${amount(base.kwh, "kWh")}` },
      { label: "Out of hours", value: closed?.kwh, unit: "kWh", note: closed && `${percent(closed.share)} of the energy${closed.cost == null ? "" : `, ${money(closed.cost)}`}` },
      { label: "Load factor", value: percent(report.load_factor), note: "Mean power over the peak" },
    ),
    muted(
      `A peak is the mean of ${report.demand_interval_minutes} minutes. `,
      closed ? `Out of hours is outside ${hours}. ` : "Use out of hours needs shifts, or a whole week of readings. ",
      h("a", { href: view.link("findings") }, "See what can be saved"),
      ".",
    ),
    warnings(report.warnings),
  ];
}

function heatMap({ heat_map: { dates, times, kw } }) {
  if (kw.flat().every((cell) => cell == null)) return muted("A heat map needs readings that are at most an hour apart.");
  const trace = {
    type: "heatmap",
    x: dates,
    y: times,
    z: times.map((_, place) => kw.map((day) => day[place])),
    zmin: 0,
    zmax: kw.reduce((most, day) => Math.max(most, ...day), 1),
    colorscale: [[0, color("wash")], [0.5, color("idle")], [1, color("bad")]],
    // Plotly's colour bar, and its drawing without gaps, set inline styles, which the page does not allow.
    showscale: false,
    xgap: 0.001,
    hoverongaps: false,
    hovertemplate: "%{x|%a %e %b %Y}, %{y}: %{z:,.1f} kW<extra></extra>",
  };
  const yaxis = { type: "category", autorange: "reversed", dtick: times.length / 8, showgrid: false };
  const legend = trace.colorscale.map(([share, shade]) => ({
    type: "scatter",
    mode: "markers",
    name: `${number(share * trace.zmax)} kW`,
    x: [null],
    y: [null],
    hoverinfo: "skip",
    marker: { color: shade, symbol: "square", size: 12 },
  }));
  const layout = { xaxis: { type: "date" }, yaxis, showlegend: true };
  return chart("Power by date and time of day", [trace, ...legend], layout);
}

function drawnBy(shares) {
  const named = shares.filter((share, place) => place < NAMED || share.kw < 0);
  const rest = shares.filter((share) => !named.includes(share)).reduce((sum, share) => sum + share.kw, 0);
  return [...named.map(({ meter, kw }) => `${meter} ${number(kw)}`), rest > 0 && `others ${number(rest)}`].filter(Boolean).join(", ");
}

const drawnColumn = (rows) => rows.some((row) => row.drawn_by.length) && { key: "drawn_by", label: "Drawn by (kW)", show: drawnBy };

function months({ rows }) {
  const trace = {
    type: "bar",
    name: "Peak",
    x: rows.map((row) => row.month),
    y: rows.map((row) => row.peak_kw),
    marker: hatched(seriesColor(0), rows.map((row) => row.peak_is_lower_bound)),
    hovertemplate: "%{y:,.1f} kW",
  };
  const columns = [
    { key: "month", label: "Month" },
    { key: "peak_kw", label: "Peak", unit: "kW", show: peakKw },
    { key: "peak_start", label: "From", show: time },
    { key: "base_kw", label: "Base", unit: "kW" },
    rows.some((row) => row.coverage < 1) && { key: "coverage", label: "Coverage", show: coverage },
    drawnColumn(rows),
  ];
  return [rows.length > 2 && chart("Each month's peak", [trace], { xaxis: { type: "category" }, yaxis: KW }, 10), table(columns, rows)];
}

function peaks({ peaks: rows, meter }) {
  const columns = [{ key: "start", label: "From", show: time }, { key: "kw", label: "Peak", unit: "kW" }, drawnColumn(rows)];
  const note = columns[2] ? `Each meter is without its sub-meters, so ${meter} is what no other measures.` : "With sub-meters, this also shows who drew each peak.";
  return [table(columns, rows), muted(note)];
}

function durationCurve({ duration_curve: points }) {
  const trace = {
    name: "Load",
    mode: "lines",
    fill: "tozeroy",
    x: points.map((point) => point.hours),
    y: points.map((point) => point.kw),
    hovertemplate: "%{y:,.1f} kW or more for %{x:,} hours<extra></extra>",
  };
  return chart("The load duration curve", [trace], { hovermode: "x", xaxis: { title: { text: "hours" } }, yaxis: KW }, 15);
}

function weeks({ weeks: rows }) {
  if (rows.every((row) => row.base_kw == null)) return muted("A week needs five days of readings.");
  const trace = { type: "bar", name: "Base load", x: rows.map((row) => row.week), y: rows.map((row) => row.base_kw), hovertemplate: "%{y:,.1f} kW" };
  return chart("Each week's base load", [trace], { hovermode: "x", xaxis: { type: "date" }, yaxis: KW }, 15);
}
