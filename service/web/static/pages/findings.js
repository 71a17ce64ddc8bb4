// What to do to save energy and money, ranked by money, each with its evidence.

import { chart } from "../lib/chart.js";
import { color, seriesColor } from "../lib/colors.js";
import { dataPeriod } from "../lib/data-period.js";
import { h } from "../lib/dom.js";
import { money } from "../lib/format.js";
import { projectDialog } from "../lib/project-form.js";
import { empty, muted, stats, warnings } from "../lib/ui.js";

const SHOWN = 10; // the others are drawn when they are opened

export default function (view) {
  const period = dataPeriod(view);
  view.card({
    title: "Findings",
    note: "Estimates for a year, from this period's data. No kWh is counted twice",
    refresh: false,
    load: () => view.get("/v1/findings", period.range),
    csv: ({ rows }) => rows.map(({ evidence, ...row }) => row),
    show: (report) => {
      period.show(report);
      const { rows, total, not_checked } = report;
      return [
        rows.length ? savings(total, "In all") : [empty("No findings in this period", "Nothing that could be checked stands out."), period.latest],
        warnings(report.warnings),
        rows.map((row, place) => finding(view, row, place)),
        not_checked.length > 0 && h("div", {}, h("h3", {}, "Not checked"), h("ul", {}, not_checked.map((needs) => h("li", {}, needs)))),
      ];
    },
  });
}

const savings = ({ cost_per_year, kwh_per_year, kg_co2e_per_year }, label) =>
  stats(
    { label, value: money(cost_per_year), note: cost_per_year == null ? "A price is missing" : "a year" },
    { label: "Energy", value: kwh_per_year, unit: "kWh", note: "a year" },
    { label: "Carbon", value: kg_co2e_per_year, unit: "kg CO₂e", note: kg_co2e_per_year == null ? "A factor is missing" : "a year" },
  );

function finding(view, row, place) {
  const title = `${place + 1}. ${row.title}`;
  const body = () => [
    savings(row, "Saves"),
    h("p", {}, row.detail, " ", h("b", {}, row.action)),
    evidence(row.evidence),
    muted(`Assumed: ${row.assumption}`),
    warnings(row.warnings),
    view.can("plant") && h("div", { class: "controls" }, h("button", { type: "button", onclick: () => makeProject(view, row) }, "Make it a project")),
  ];
  if (place < SHOWN) return h("article", { class: "stack finding", "aria-label": row.title }, h("h3", {}, title), body());
  const ontoggle = ({ target }) => target.children.length === 1 && target.append(h("div", { class: "stack" }, body()));
  return h("details", { class: "finding", ontoggle }, h("summary", {}, `${title}: ${money(row.cost_per_year)}`));
}

async function makeProject(view, { action, subject, kind, kwh_per_year, cost_per_year }) {
  const stored = await projectDialog({
    name: `${subject}: ${action}`,
    finding_kind: kind,
    finding_subject: subject,
    expected_kwh_per_year: Math.round(kwh_per_year),
    expected_cost_per_year: cost_per_year == null ? undefined : Math.round(cost_per_year),
  });
  if (stored) location.hash = view.link("projects");
}

function evidence({ title, unit, dates, series }) {
  const traces = series.map(({ name, style, values }, place) => {
    const tint = place ? (style === "bars" ? color("off") : seriesColor(0)) : color("idle");
    const looks = {
      bars: { type: "bar", marker: { color: tint } },
      points: { mode: "markers", marker: { color: tint } },
      level: { mode: "lines", line: { color: tint, dash: "dash" } },
    };
    return { name, x: dates, y: values, hovertemplate: "%{y:,.4~r}", ...looks[style] };
  });
  const layout = { barmode: "stack", hovermode: "x unified", showlegend: true, xaxis: { type: "date" }, yaxis: { title: { text: unit } } };
  return [muted(title), chart(title, traces, layout, 13)];
}
