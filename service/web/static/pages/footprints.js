// One product's whole footprint: its materials, its metered energy and scrap, and its share of the site.

import { chart } from "../lib/chart.js";
import { closedBy, closedState, partlyClosed, pendingDifference } from "../lib/closed.js";
import { color, seriesColor } from "../lib/colors.js";
import { h } from "../lib/dom.js";
import { exact, percent } from "../lib/format.js";
import { factors, resultCards, tableNamed } from "../lib/result.js";
import { empty, muted, select, setUpLink, stats } from "../lib/ui.js";

const TABLES = [
  { name: "by_stage", title: "By stage", span: 6 },
  { name: "by_level", title: "At three levels", span: 6 },
  { name: "contributions", title: "Where it comes from" },
  { name: "mass_balance", title: "Mass balance", span: 6, otherwise: "It needs the mass of each material." },
  { name: "yields", title: "Yields", span: 6, otherwise: "They need the mass of each material." },
];
const ELECTRICITY = [
  ["location", "Location-based electricity"],
  ["market", "Market-based electricity"],
];

export default async function (view) {
  const names = view.plant.products.map(({ name }) => name);
  if (!names.length) {
    return view.card({
      show: () => empty("No products yet", setUpLink("Add a product", "routings", "products"), " with its routing and its materials."),
    });
  }
  const product = names.includes(view.params.product) ? view.params.product : names[0];
  const path = `/v1/products/${encodeURIComponent(product)}/footprint`;
  const electricity = view.params.electricity === "market" ? "market" : "location";
  view.controls.append(
    select("Product", names, product, (chosen) => view.go({ product: chosen })),
    select("Electricity", ELECTRICITY, electricity, (chosen) => view.go({ electricity: chosen })),
  );
  const state = await closedState(view);
  const params = { electricity, ...(state.period && { period: state.period, from: null, to: null }) };
  if (state.period) {
    view.card({
      title: `${state.period} is closed`,
      load: () => closedAndToday(view, path, params),
      show: (figures) => [comparison(figures), closedBy(view, state)],
    });
  }
  view.grid.append(partlyClosed(view, "footprints", state) ?? "");
  const add = resultCards(view, path, `Footprint of ${product}`, `${product} footprint`, summary, params, true);
  const card = (options, show) => add(options, (result) => result.figures.kg_co2e != null && show(result));
  card({ title: "Carbon flows", note: "In kg CO₂e for each good unit, including that of scrap" }, sankey);
  for (const { name, ...options } of TABLES) card(options, tableNamed(name));
  card({ title: "Boundary", note: "What the figure includes, and what it leaves out" }, boundary);
  card({ title: "What matters most", note: "The footprint with each input halved, and raised by half" }, tornado);
  card({ title: "Emission factors" }, factors);
}

async function closedAndToday(view, path, params) {
  const results = await Promise.all([view.get(path, params), view.get(path, { electricity: params.electricity })]);
  return results.map(({ figures }) => figures.kg_co2e);
}

function comparison([closed, today]) {
  const [unit, pending] = ["kg CO₂e", pendingDifference(closed, today)];
  return stats(
    { label: "As closed", value: closed == null ? null : exact(closed), unit, note: "The figure that stands" },
    { label: "Pending", value: pending, unit: /\d/.test(pending) && unit, note: "What a restatement would add" },
    { label: "With today's data", value: today == null ? null : exact(today), unit },
  );
}

function summary({ summary: sentence, headlines, basis, coverage }) {
  const shares = Object.entries(basis)
    .filter(([, share]) => share > 0)
    .map(([name, share]) => `${percent(share)} ${name}`);
  const amounts = headlines[0].value == null ? "" : ` Its amounts are ${shares.join(", ")}.`;
  const covered = coverage == null ? "" : ` Readings cover ${percent(coverage)} of the period.`;
  return sentence + amounts + covered;
}

function boundary(result) {
  const { included, allocation, left_out: leftOut } = result.figures.boundary;
  const sentences = [...included, ...leftOut, ...allocation].map((text) => h("li", {}, text));
  return [h("ul", {}, sentences), tableNamed("left_out")(result) || null];
}

function sankey({ charts: [{ links, omitted_links: omitted }] }) {
  const labels = [...new Set(links.flatMap(({ source, target }) => [source, target]))];
  const sources = labels.filter((label) => !links.some(({ target }) => target === label));
  const tint = (label, opacity) =>
    sources.includes(label) ? seriesColor(sources.indexOf(label), opacity) : color("muted", opacity);
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    valueformat: ",.3~r",
    textfont: { color: color("text"), shadow: "none" },
    node: {
      label: labels,
      color: labels.map((label) => tint(label, 1)),
      line: { width: 0 },
      thickness: 12,
      pad: 16,
      hovertemplate: "%{label}: %{value} kg CO₂e<extra></extra>",
    },
    link: {
      source: links.map(({ source }) => labels.indexOf(source)),
      target: links.map(({ target }) => labels.indexOf(target)),
      value: links.map(({ value }) => value),
      color: links.map(({ source }) => tint(source, 0.3)),
      hovertemplate: "%{source.label} → %{target.label}: %{value} kg CO₂e<extra></extra>",
    },
  };
  const flows = chart("Carbon from materials and energy through the steps to the product", [trace], {}, 24);
  return [
    h("div", { class: "drawing", tabindex: 0, role: "group", "aria-label": "Diagram" }, flows), // on a phone it scrolls, or its labels would collide
    omitted ? muted(`Smaller flows that are not drawn: ${omitted}. The figures and tables include them.`) : null,
  ];
}

function tornado({ charts }) {
  const found = charts.find(({ type }) => type === "tornado");
  if (!found) return muted("Nothing to vary.");
  const side = (name, ends, index) => ({
    type: "bar",
    orientation: "h",
    name,
    y: found.labels,
    base: found.base,
    x: ends.map((end) => end - found.base),
    customdata: ends,
    marker: { color: seriesColor(index) },
    hovertemplate: "%{y}: %{customdata:,.3~r} kg CO₂e<extra></extra>",
  });
  const layout = {
    barmode: "overlay",
    xaxis: { showgrid: true, title: { text: "kg CO₂e" } },
    yaxis: { type: "category", autorange: "reversed", showgrid: false },
  };
  const traces = [side("−50 %", found.low, 0), side("+50 %", found.high, 1)];
  return chart("The footprint with each input lower and higher", traces, layout, 6 + 1.5 * found.labels.length);
}
