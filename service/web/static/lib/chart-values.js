// What a pointer does on a chart, for a keyboard, a finger and a screen reader: its values, its series and zooming.

import { fill, h } from "./dom.js";
import { exact } from "./format.js";
import { table } from "./table.js";

// The label of each button, and where it puts the axis' ends, in widths from the left end.
const MOVES = { "Zoom in": [0.25, 0.75], "Zoom out": [-0.5, 1.5], Earlier: [-0.5, 0.5], Later: [0.5, 1.5] };

/** Folded away, and filled when it is opened. `traces` and `layout` are as the page gave them. */
export function chartValues(chart, traces, layout) {
  const body = h("div", { class: "stack" });
  const ontoggle = () => {
    if (body.hasChildNodes()) return;
    const tools = [seriesChoices(chart, traces), layout.xaxis?.type === "date" && zoomButtons(chart)];
    fill(body, h("div", { class: "controls" }, tools), values(traces, layout));
  };
  return h("details", { class: "chart-values", ontoggle }, h("summary", {}, "Values of this chart"), body);
}

function values(traces, layout) {
  const shown = traces.filter((trace) => trace.hoverinfo !== "skip");
  const rows = shown.flatMap((trace) => (POINTS[trace.type] ?? points)(trace));
  const isTimed = layout.xaxis?.type === "date";
  if (isTimed) rows.sort((a, b) => String(a.at).localeCompare(b.at));
  const axis = shown[0]?.orientation === "h" ? layout.xaxis : shown[0]?.z ? null : layout.yaxis;
  const has = (key) => rows.some((row) => row[key]);
  const columns = [
    has("from") && { key: "from", label: "From" },
    // A text that stands for the whole point has its time too, where a bar's x may be its middle.
    !rows.every((row) => row.isDescribed) && { key: "at", label: has("from") ? "To" : isTimed ? "Time" : "Of" },
    has("series") && { key: "series", label: "Series" },
    { key: "value", label: "Value", unit: axis?.ticksuffix?.trim() ?? axis?.title?.text, numeric: true, show: exact },
    has("details") && { key: "details", label: "Details" },
  ];
  return table(columns, rows);
}

const text = (value) => (typeof value === "string" ? value.replace(/^, /, "") : null);

function points({ name, orientation, x = [], y = [], base, customdata, hovertemplate = "" }) {
  const [places, sizes] = orientation === "h" ? [y, x] : [x, y];
  return [...places].map((at, i) => ({
    at,
    series: name,
    value: sizes[i] == null ? null : sizes[i] + (typeof base === "number" ? base : 0),
    details: text(customdata?.[i]),
    isDescribed: hovertemplate.startsWith("%{customdata}"),
  }));
}

const POINTS = {
  sankey: ({ node: { label }, link: { source, target, value, customdata } }) =>
    value.map((each, i) => ({ from: label[source[i]], at: label[target[i]], value: each, details: text(customdata?.[i]) })),
  heatmap: ({ x, y, z }) => z.flatMap((line, j) => line.map((value, i) => ({ at: x?.[i], series: y?.[j], value }))),
  pie: ({ labels, values }) => labels.map((at, i) => ({ at, value: values[i] })),
};

function seriesChoices(chart, traces) {
  const groups = Map.groupBy(traces.keys(), (index) => traces[index].legendgroup ?? traces[index].name);
  groups.delete(undefined);
  const choice = ([name, indexes]) => {
    const onchange = ({ target }) => window.Plotly.restyle(chart, { visible: target.checked || "legendonly" }, indexes);
    return h("label", {}, h("input", { type: "checkbox", checked: true, onchange }), ` ${name}`);
  };
  return groups.size > 1 && [...groups].map(choice);
}

function zoomButtons(chart) {
  const move = (ends) => {
    const [left, right] = chart.layout.xaxis.range.map(toMilliseconds);
    const [from, to] = ends.map((end) => new Date(left + end * (right - left)).toISOString().slice(0, -1));
    window.Plotly.relayout(chart, { "xaxis.range[0]": from, "xaxis.range[1]": to });
  };
  return Object.entries(MOVES).map(([label, ends]) => h("button", { type: "button", onclick: () => move(ends) }, label));
}

/** Plotly's times have no zone, and leave out what is zero. */
function toMilliseconds(time) {
  const [date, clock = "00:00"] = time.split(/[ T]/);
  return Date.parse(`${date}T${clock}Z`);
}
