// Each month's bill under the tariff, the invoices, and the same load under another tariff.

import { invoicesCard } from "../cards/invoices.js";
import { get, post } from "../lib/api.js";
import { billLines, cents, moneyColumn, wholeOrNot } from "../lib/bill-lines.js";
import { chart, hatched } from "../lib/chart.js";
import { seriesColor } from "../lib/colors.js";
import { periodOf } from "../lib/data-period.js";
import { fill, h } from "../lib/dom.js";
import { dialog, formDialog } from "../lib/form.js";
import { money, number, percent, site } from "../lib/format.js";
import { table } from "../lib/table.js";
import { inFormWords, readUrdb, tariffEntry, tariffFields, tariffValues, URDB_FILE } from "../lib/tariff-form.js";
import { badge, empty, muted, notice, select, stats, warnings } from "../lib/ui.js";

const GROUPS = { energy: "Energy", demand: "Demand", reactive: "Reactive", fixed: "Fixed", export: "Export", minimum: "Minimum", tax: "Tax" };
const TONES = { complete: "good", running: "off", incomplete: "warn", "no data": "off" };

export default async function (view) {
  const { rows: connections } = await get("/v1/tariffs", {}, view.signal);
  if (!connections.length) {
    return view.card({ title: "Bills", show: () => empty("No meter through which energy is bought", "Add the main meter first.") });
  }
  const { meter, tariffs } = connections.find((each) => each.meter === view.params.meter) ?? connections[0];
  const names = connections.map((each) => each.meter);
  if (names.length > 1) view.controls.append(select("Meter", names, meter, (meter) => view.go({ meter })));

  view.card({
    title: "Bills",
    note: `What ${meter} costs in each whole month of the period`,
    refresh: false,
    load: () => billsWithReadings(view, meter),
    csv: ({ rows }) => rows.map(({ lines, ...row }) => row),
    show: (report) => bills(view, report, tariffs.length > 0),
  });
  invoicesCard(view, meter);
  comparisonCard(view, meter, tariffs.at(-1));
}

/** If no period was chosen and this year has no readings, the page moves to the latest months that have some. */
async function billsWithReadings(view, meter) {
  const report = await view.get("/v1/costs", { meter });
  if (report.total.total != null || view.params.period) return report;
  const latest = await get("/v1/costs", { meter }, view.signal);
  if (latest.total.total != null) location.replace(view.link("costs", { meter, period: periodOf(latest) }));
  return report;
}

function bills(view, { rows: all, total, warnings: notes }, hasTariff) {
  const setUp = h("a", { href: view.link("tariffs") }, "Add the tariff");
  const hint = !hasTariff && notice("warn", "This meter has no tariff, so these are not whole bills. ", setUp, ".");
  if (total.total == null) return [hint, empty("No readings in these months", "Choose other dates, or import the meter's history.")];
  const rows = all.slice(all.findIndex((row) => row.total != null));
  const groups = Object.keys(GROUPS).filter((group) => group === "energy" || rows.some((row) => row[group]));
  const share = (group) => total.total > 0 && total[group] > 0 && `${percent(total[group] / total.total)} of the total`;
  const figure = (value) => wholeOrNot(money(value), total);
  return [
    hint,
    stats(
      { label: "Total", value: figure(total.total), note: !total.complete && "Not complete: see below" },
      { label: "Energy", value: figure(total.energy), note: share("energy") },
      groups.includes("demand") && { label: "Demand", value: figure(total.demand), note: share("demand") },
      { label: "Peak", value: total.peak_kw, unit: "kW" },
    ),
    rows.length > 1 && monthChart(rows, groups),
    monthTable(rows, groups, total),
    muted(relation(total)),
    warnings(notes),
  ];
}

/** Why the other pages show another cost for the same months. */
function relation({ ledger_cost, energy, total }) {
  const rule = "The other pages value each kWh at its energy price alone, which is what saving it saves.";
  if (ledger_cost == null) return `${rule} They have no price for some of these months.`;
  const causes = "tiers, full-load hours, solar export or the site's other connections";
  return [
    `${rule} For these months that comes to ${money(ledger_cost)}.`,
    Math.abs(ledger_cost - energy) >= 1 && `The energy charges here differ from it by ${money(energy - ledger_cost)}, because of ${causes}.`,
    Math.abs(total - energy) >= 1 && `The other ${money(total - energy)} of the bills is shown only here.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function monthChart(rows, groups) {
  const traces = groups.map((group) => ({
    type: "bar",
    name: GROUPS[group],
    x: rows.map((row) => row.month),
    y: rows.map((row) => row[group]),
    marker: hatched(seriesColor(Object.keys(GROUPS).indexOf(group)), rows.map((row) => !row.complete)),
    hovertemplate: "%{y:,.0f}",
  }));
  const layout = { barmode: "relative", hovermode: "x unified", showlegend: true, xaxis: { type: "category" }, yaxis: { title: { text: site.currency } } };
  return chart("Each month's bill by kind of charge. Hatched months are not complete", traces, layout, 16);
}

function monthTable(rows, groups, total) {
  const open = (row) =>
    dialog(`The bill of ${row.month}`, () => [
      muted(row.tariff),
      billLines(row.lines, { charge: "Total", amount: row.total, complete: row.complete, lower_bound: row.lower_bound }),
      row.warnings.map((note) => notice("warn", note)),
    ]);
  const month = (name, row) => (row.lines?.length ? h("button", { type: "button", class: "unbroken", onclick: () => open(row) }, name) : name);
  const status = (name, row) => name && (name === "complete" && !row.complete ? badge("no tariff", "warn") : badge(name, TONES[name]));
  const columns = [
    { key: "month", label: "Month", show: month },
    moneyColumn("total", "Total", (value, row) => wholeOrNot(cents(value), row)),
    { key: "status", label: "Status", show: status },
    ...groups.map((group) => moneyColumn(group, GROUPS[group])),
    { key: "kwh", label: "Bought", unit: "kWh", show: number },
    { key: "peak_kw", label: "Peak", unit: "kW", show: number },
  ];
  return table(columns, rows, { total: rows.length > 1 && { ...total, month: "All" } });
}

function comparisonCard(view, meter, current) {
  const result = h("div", { class: "stack", "aria-live": "polite" });
  let tried = current; // so that the next try starts from the last one
  const periods = [["year", "The last twelve months"], ["shown", view.period.label]];
  const period = { name: "period", label: "On the load of", type: "select", required: true, options: periods };
  const chosen = { period: view.params.period ? "shown" : "year" };

  async function compare(other, when) {
    const range = when === "shown" && view.period.range;
    const found = await post("/v1/costs/compare", { meter, ...range }, { other }).catch((error) => Promise.reject(inFormWords(error)));
    tried = other;
    fill(result, comparison(found, other.name));
  }

  const enter = () =>
    formDialog({
      title: "Another tariff",
      note: "Nothing is stored.",
      fields: [period, ...tariffFields({ dated: false, notes: tried?.notes })],
      values: { ...tariffValues(tried), ...(tried === current && { name: "Other tariff" }), ...chosen },
      submit: "Compare",
      onSubmit: ({ period, ...values }) => compare(tariffEntry(values), period),
    });
  const upload = () =>
    formDialog({
      title: "Another tariff",
      fields: [URDB_FILE, period],
      values: chosen,
      submit: "Compare",
      onSubmit: async ({ file, period }) => compare(await readUrdb(file).catch((error) => Promise.reject(inFormWords(error))), period),
    });
  const button = (text, onclick) => h("button", { type: "button", onclick }, text);
  view.card({
    title: "Compare with another tariff",
    note: "What the same load would have cost",
    show: () => [h("div", { class: "controls" }, button("Enter the other tariff", enter), button("Use a URDB file", upload)), result],
  });
}

function comparison({ rows, total, current, other, warnings: notes }, name = "Other tariff") {
  if (total.difference == null) return empty("No readings in these months", "Choose the period that has them above, and compare on that.");
  const withData = rows.filter((row) => row.difference != null);
  const figure = (format) => (value, row) => wholeOrNot(format(value), { complete: row.complete });
  const signed = (value) => (value >= 0.005 ? "+" : "") + cents(value);
  const columns = (first) => [
    { key: "month", label: first },
    moneyColumn("current", "Now", figure(cents)),
    moneyColumn("other", "Other", figure(cents)),
    moneyColumn("difference", "Difference", figure(signed)),
  ];
  const parts = Object.entries(GROUPS)
    .filter(([group]) => current[group] || other[group])
    .map(([group, month]) => ({ month, complete: total.complete, current: current[group], other: other[group], difference: other[group] - current[group] }));
  return [
    stats(
      { label: "Now", value: wholeOrNot(money(total.current), current), note: `${withData.length} of ${rows.length} months have readings` },
      { label: "Other tariff", value: wholeOrNot(money(total.other), other), note: name !== "Other tariff" && name },
      { label: total.difference > 0 ? "It costs more by" : "It saves", value: figure(money)(Math.abs(total.difference), total) },
    ),
    warnings(notes),
    table(columns("Charges"), parts, { total: { ...total, month: "All" }, sortable: false }),
    h("details", {}, h("summary", {}, "By month"), table(columns("Month"), withData, { sortable: false })),
  ];
}
