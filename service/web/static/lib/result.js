// The parts of a study's result, for pages whose route gives one.

import { request } from "./api.js";
import { mayPass } from "./card.js";
import { chart } from "./chart.js";
import { seriesColor } from "./colors.js";
import { fill, h, save } from "./dom.js";
import { explainDrawing } from "./explanation.js";
import { exact, finePercent, percent } from "./format.js";
import { table } from "./table.js";
import { failure, muted, stats, warnings } from "./ui.js";

export const subscript = (text) => text.replaceAll("CO2e", "CO₂e");

// Adds the card with the headlines and the downloads. Returns a function that adds further cards on the same result.
export function resultCards(view, path, title, file, summary = (result) => result.summary, params = {}, hasPdf = false) {
  const load = () => view.get(path, params);
  const problem = h("div");
  const download = (label, format) => {
    const onclick = () =>
      request(path, { ...view.period.range, ...params, format })
        .then(async (response) => save(`${file}.${format}`, await response.blob()))
        .then(
          () => fill(problem),
          (error) => fill(problem, failure(error)),
        );
    return h("button", { type: "button", class: "quiet", onclick }, label);
  };
  view.card({
    title,
    note: params.period ? `${params.period}, as closed` : view.period.label,
    actions: [hasPdf && download("↓ PDF for a customer", "pdf"), download("↓ Report", "html"), download("↓ Spreadsheet", "xlsx")],
    load,
    show: (result) => [problem, headlines(result), muted(subscript(summary(result))), warnings(result.warnings)],
  });
  // If there is no such result, the first card says why. If the service is away, each keeps its old figures.
  const unlessRefused = (error) => {
    if (!error.problem || mayPass(error)) throw error;
    return null;
  };
  return (options, show) =>
    view.card({
      ...options,
      load: () => load().catch(unlessRefused),
      show: (result) => (result && show(result)) || muted((result && options.otherwise) ?? "Nothing for this period."),
    });
}

export function headlines(result) {
  return stats(
    result.headlines.map(({ value, unit, ...rest }) =>
      unit === "%" ? { ...rest, value: finePercent(value) } : { ...rest, value, unit: subscript(unit) },
    ),
  );
}

export const tableNamed = (name) => (result) => {
  const { columns, rows, total, note } = result.tables.find((each) => each.name === name) ?? {};
  const shaped = columns?.map(({ label, unit }, key) =>
    unit === "%"
      ? { key: `${key}`, label, numeric: true, show: percent }
      : { key: `${key}`, label, unit: subscript(unit) },
  );
  return rows?.length && [table(shaped, rows, { total, sortable: rows.length > 5 }), note ? muted(note) : null];
};

export const chartTitled = (title) => (result) => {
  const found = result.charts.find((each) => each.title === title);
  return found && (found.type === "drawing" ? drawing(found) : bars(found));
};

function drawing({ title, svg }) {
  const picture = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  return h("div", { class: "drawing", tabindex: 0, role: "group", "aria-label": title }, explainDrawing(document.importNode(picture, true)));
}

function bars({ title, unit, labels, series }) {
  const traces = Object.entries(series).map(([name, x], index) => ({
    type: "bar",
    orientation: "h",
    name,
    x,
    y: labels,
    marker: { color: seriesColor(index) },
    hovertemplate: "%{y}: %{x:,.3~r}<extra></extra>",
  }));
  const layout = {
    barmode: "group",
    showlegend: traces.length > 1,
    xaxis: { showgrid: true, title: { text: subscript(unit) } },
    yaxis: { type: "category", autorange: "reversed", showgrid: false },
  };
  return chart(title, traces, layout, 8 + 2 * labels.length);
}

export function factors(result) {
  const columns = [
    { key: "name", label: "Factor" },
    { key: "value", label: "CO₂e", show: exact },
    { key: "unit", label: "Unit" },
    { key: "boundary", label: "Boundary" },
    { key: "year", label: "Year" },
    { key: "source", label: "Source" },
  ];
  return table(columns, result.factors);
}
