// The site's inventory with its checks, the closed months, and the saving against a baseline.

import { pending, SCOPES } from "../cards/pending.js";
import { savings } from "../cards/savings.js";
import { get } from "../lib/api.js";
import { closedBy, closedState, partlyClosed, pendingDifference } from "../lib/closed.js";
import { CARBON, ENERGY } from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { amount, finePercent, MISSING, money, number, percent, signed, time } from "../lib/format.js";
import { monthPeriod } from "../lib/period.js";
import { table } from "../lib/table.js";
import { badge, empty, isPartial, muted, notice, select, stats, unbroken, warnings } from "../lib/ui.js";

const PARTS = {
  overhead: "Meters of no process",
  unassigned: "Processes, with no product",
  remainder: "Beyond the sub-meters",
  stored: "Into stores, and their losses",
  for_export: "Fuel and stock for export",
};
const VERDICTS = { agrees: ["agrees", "good"], differs: ["differs", "bad"], gaps: ["meter has gaps", "warn"] };

const MAX_BILLS_IN_FULL = 4; // more go into a table
const NO_RANGE = { from: null, to: null };

const pageLink = (view, page, text) => h("a", { href: view.link(page) }, text);

export default async function (view) {
  const ask = (path) => get(path, {}, view.signal);
  const card = (options) => view.card({ refresh: false, ...options });
  if (view.params.pending) {
    scrollTo(0, 0);
    card({
      title: `Changed in ${view.params.pending} since it was closed`,
      note: "Each difference by its cause",
      load: () => ask(`/v1/periods/${encodeURIComponent(view.params.pending)}/pending`),
      csv: ({ rows }) => rows,
      show: pending,
    });
  }

  const state = await closedState(view);
  const today = () => view.get("/v1/inventory");
  const closed = async () => {
    const [{ inventory }, now] = await Promise.all([view.get(`/v1/periods/${state.period}`, NO_RANGE), today()]);
    return { ...inventory, today: now.scopes };
  };
  const load = state.period ? closed : today;
  card({
    title: "Emissions",
    note: state.period ? `${state.period}, as closed` : `${view.period.label}, as the data stands today`,
    load,
    csv: ({ rows, site }) => rows.map((row) => ({ ...row, site_coverage: site.coverage })),
    show: (found) => [emissions(found), state.period ? closedBy(view, state) : partlyClosed(view, "inventory", state)],
  });
  card({ title: "Meters against bills", load: today, csv: (found) => found.bills, show: (found) => bills(view, found) });
  card({ title: "Where the energy went", load, csv: ({ balance }) => balance.rows, show: balance });
  card({ title: "Closed months", actions: view.can("books") && pageLink(view, "closing", "Close or restate"), load: () => ask("/v1/periods"), show: ({ rows }) => closings(view, rows) });

  const names = (await ask("/v1/baselines")).rows.map(({ definition }) => definition.name);
  const title = "Did we improve, or just make less?";
  if (!names.length) {
    return view.card({ title, show: () => empty("No baseline yet", pageLink(view, "baselines", "Fit one")) });
  }
  const name = names.includes(view.params.baseline) ? view.params.baseline : names[0];
  card({
    title,
    note: "Since the baseline's end",
    actions: select("Baseline", names, name, (baseline) => view.go({ baseline })),
    load: () => ask(`/v1/baselines/${encodeURIComponent(name)}`),
    csv: ({ rows }) => rows,
    show: savings,
  });
}

function emissions({ site, scopes, today, rows, certificates, upstream, warnings: messages }) {
  const gaps = isPartial(site.coverage);
  const known = (value) => (gaps && value === 0 ? null : value); // a silent meter sums to 0 too
  const carbon = (key, label) => ({ key, label, unit: "kg CO₂e", show: (kg) => number(known(kg)) });
  const columns = [
    { key: "scope", label: "Scope", numeric: false },
    { key: "source", label: "Source" },
    { key: "amount", label: "Used", show: (value, { unit }) => amount(known(value), unit) },
    { key: "bought", label: "Bought", show: (value, { unit }) => amount(known(value), unit) },
    carbon("kg_co2e", "Location-based"),
    carbon("market_kg_co2e", "Market-based"),
    { key: "factor_sources", label: "Factors from", show: (sources) => sources.join("; ") },
  ];
  const scope = ([key, label]) => {
    const note = today && `Pending: ${pendingDifference(scopes[key].kg_co2e, today[key].kg_co2e)}`;
    return { label, value: known(scopes[key].kg_co2e), unit: "kg CO₂e", note };
  };
  const claim = (each) =>
    muted(`${each.certificate} covers ${amount(each.used_kwh, "kWh")}, and has ${amount(each.left_kwh, "kWh")} left.`);
  return [
    stats(Object.entries(SCOPES).map(scope)),
    gaps && notice("warn", `Incomplete: the site's meters cover ${percent(site.coverage)} of this period.`),
    table(columns, rows),
    site.solar_kwh > 0 && muted(`Of the electricity, ${amount(site.solar_kwh, "kWh")} is own solar, with no carbon.`),
    upstream.unknown_for.length > 0 &&
      muted(`Scope 3 lacks the upstream emissions (fuel supply, grid losses) of ${upstream.unknown_for.join(", ")}.`),
    certificates.map(claim),
    warnings(messages),
  ];
}

function balance({ site: { coverage }, balance: { rows, sum, site, ...own } }) {
  if (coverage === 0 && !sum.kwh) return empty("No readings in this period", "Choose another period.");
  const name = (part, { product }) => product ?? PARTS[part] ?? part;
  const columns = [{ key: "part", label: "Part", show: name }, ENERGY, CARBON];
  const whole = `The site's meters show ${amount(site.kwh, "kWh")} and ${amount(site.kg_co2e, "kg CO₂e")}.`;
  return [
    table(columns, rows, { total: { part: "Sum", ...sum }, sortable: false }),
    muted(
      whole,
      own.solar_generated_kwh > 0 && ` Solar panels generated ${amount(own.solar_generated_kwh, "kWh")}.`,
      own.exported_kwh > 0 && ` Export meters show ${amount(own.exported_kwh, "kWh")}.`,
    ),
  ];
}

const costDiffers = ({ meter, month, billed_cost, calculated_cost }) =>
  notice("warn", `${meter}, ${month}: the bill's cost differs from ours. It is ${money(billed_cost)}, and we calculate ${money(calculated_cost)}.`);

function bills(view, { bills: rows }) {
  if (!rows.length) return empty("No bills for this period", pageLink(view, "records", "Enter or upload them"));
  const comparison = ({ meter, month, days, unit, billed, metered, difference, difference_share: share, ...row }) => [
    h("h3", {}, `${meter}, ${month} `, h("span", { class: "muted" }, `${days} billed ${days === 1 ? "day" : "days"}`)),
    stats(
      { label: "Billed", value: billed, unit },
      { label: "Metered", value: metered, unit, note: row.verdict === "gaps" && `${percent(row.coverage)} of the time` },
      { label: "Difference", value: difference == null ? null : signed(difference), unit, note: share != null && signed(share, finePercent) },
      { label: "Verdict", value: badge(...VERDICTS[row.verdict]) },
    ),
  ];
  const inUnit = (value, { unit }) => amount(value, unit);
  const difference = (value, { unit, difference_share: share }) =>
    value == null ? MISSING : `${signed(value)}\u00a0${unit} (${signed(share, finePercent)})`;
  const columns = [
    { key: "month", label: "Month", show: unbroken },
    { key: "meter", label: "Meter", show: unbroken },
    { key: "days", label: "Days" },
    { key: "billed", label: "Billed", show: inUnit },
    { key: "metered", label: "Metered", numeric: true, show: inUnit },
    { key: "difference", label: "Difference", numeric: true, show: difference },
    { key: "verdict", label: "Verdict", show: (verdict) => badge(...VERDICTS[verdict]) },
  ];
  return [
    rows.length > MAX_BILLS_IN_FULL ? table(columns, rows) : rows.map(comparison),
    rows.filter((row) => row.cost_verdict === "differs").map(costDiffers),
    muted(
      "The difference is metered less billed, over the billed days of this period. They agree within 2 %. ",
      "This compares only the amounts: the money is checked under ",
      h("a", { href: view.link("costs") }, "Costs"),
      ".",
    ),
  ];
}

function closings(view, rows) {
  if (!rows.length) return empty("No month is closed yet", pageLink(view, "closing", "Close one"));
  const month = (name) => h("a", { href: view.link("inventory", { period: monthPeriod(name) }) }, unbroken(name));
  const links = (_, { month, version }) => [
    h("a", { href: view.link("explain", { closed: `${month}v${version}` }) }, "Explain"),
    " · ",
    h("a", { href: view.link("inventory", { ...view.params, pending: month }) }, "What has changed?"),
  ];
  const columns = [
    { key: "month", label: "Month", show: month },
    { key: "version", label: "Version" },
    { key: "closed", label: "Closed", show: time },
    { key: "author", label: "By" },
    rows.some((row) => row.reason) && { key: "reason", label: "Reason" },
    { label: "Details", show: links },
  ];
  return table(columns, rows.toReversed());
}
