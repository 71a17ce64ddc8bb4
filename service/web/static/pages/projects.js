// Projects that save energy, each with the saving that its baseline verifies.

import { remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog } from "../lib/form.js";
import { amount, MISSING, money, number } from "../lib/format.js";
import { projectDialog } from "../lib/project-form.js";
import { badge, empty, muted, stats, warnings } from "../lib/ui.js";

const STATES = {
  planned: ["off", "Its date is still to come."],
  "not verified": ["off", "Choose a baseline to verify its saving."],
  "too early": ["off", "A saving is given once the baseline's complete periods after the date add up to two weeks."],
  "no clear saving": ["warn", "The difference from the baseline is within its margin, so it could be chance."],
  verified: ["good", "The saving is larger than its 95 % margin."],
  "uses more": ["bad", "More is used than the baseline expects, by more than its margin."],
};

export default function (view) {
  const edit = async (project) => (await projectDialog(project)) && view.redraw();
  const add = view.can("plant") && h("button", { type: "button", class: "primary", onclick: () => edit() }, "Add a project");
  const findings = h("a", { href: view.link("findings") }, "a finding");
  view.card({
    title: "Projects",
    note: "Money is kWh at the mean energy price. A lower demand charge is not counted",
    actions: add,
    refresh: false,
    load: () => view.get("/v1/projects"),
    csv: ({ rows }) => rows.map(({ saving, ...row }) => ({ ...row, ...saving })),
    show: ({ rows }) => (rows.length ? rows.map((row) => project(view, row, edit)) : empty("No projects yet", "Make one from ", findings, ", or add your own.")),
  });
}

function project(view, row, edit) {
  const [tone, meaning] = STATES[row.status];
  const drop = async () =>
    (await confirmDialog(`Remove “${row.name}”?`, "The audit trail keeps it.", "Remove", () => remove(`/v1/projects/${row.id}`))) && view.redraw();
  const button = (text, onclick) => h("button", { type: "button", class: "quiet", "aria-label": `${text} ${row.name}`, onclick }, text);
  const buttons = view.can("plant") && [button("Change", () => edit(row)), button("Remove", drop)];
  return h(
    "article",
    { class: "stack" },
    h("div", { class: "controls" }, h("h3", {}, row.name), badge(row.status, tone), buttons),
    muted(`${row.owner}, from ${row.date}. ${meaning}`),
    stats({ label: "Investment", value: money(row.investment) }, expected(row), row.saving && measured(row)),
    warnings(row.warnings),
  );
}

const years = (value) => value.toFixed(value < 1 ? 2 : 1);

function expected({ expected_cost_per_year: cost, expected_kwh_per_year: kwh, expected_payback_years: payback }) {
  if (cost == null) return kwh != null && { label: "Expected a year", value: kwh, unit: "kWh" };
  const note = [kwh != null && amount(kwh, "kWh"), payback != null && `payback in ${years(payback)} years`];
  return { label: "Expected a year", value: money(cost), note: note.filter(Boolean).join(", ") };
}

function measured({ saving, baseline }) {
  const pays = saving.payback_years != null;
  return [
    { label: "Measured a year", value: saving.kwh_per_year, unit: "kWh", note: `± ${number(saving.margin_kwh_per_year)}, from ${saving.days} days against ${baseline}` },
    { label: "Money a year", value: money(saving.cost_per_year), note: saving.cost_per_year != null && `± ${money(saving.margin_cost_per_year)}` },
    { label: "Carbon a year", value: saving.kg_co2e_per_year, unit: "kg CO₂e" },
    {
      label: "Payback",
      value: pays ? years(saving.payback_years) : MISSING,
      unit: pays && "years",
      note: pays && `${years(saving.shortest_payback_years)} to ${years(saving.longest_payback_years)}`,
    },
  ];
}
