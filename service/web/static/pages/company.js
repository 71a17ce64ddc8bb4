// All sites that one may see: their sum, the sites side by side, and the same product at each.

import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { amount, MISSING } from "../lib/format.js";
import { siteAddress, visibleSites } from "../lib/sites.js";
import { table } from "../lib/table.js";
import { badge, bar, coverage, empty, explained, notice, stats } from "../lib/ui.js";

const STATUSES = { missing: ["missing", "bad"], no_data: ["no data", "unknown"] };

export default async function (view) {
  const sites = await visibleSites({ afresh: true });
  const { currency, rates } = view.params;
  const load = () => view.get("/v1/company", { currency, rate: rates?.split(",") });
  const currencies = [...new Set(sites.map((site) => site.currency?.toUpperCase()).filter(Boolean))];
  const onclick = () => askForRates(view, currencies);
  const byId = new Map(sites.map((site) => [site.id, site]));
  const link = (id, path) => {
    const site = byId.get(id);
    return site?.name ? h("a", { href: siteAddress(site) + view.link(path, {}) }, site.name) : id;
  };
  view.card({
    title: "All sites",
    note: "Days are each site's own. Cost is that of the energy, without demand or fixed charges",
    actions: currencies.length > 1 && h("button", { id: "rates", onclick }, "Exchange rates"),
    load,
    show: totals,
  });
  view.card({
    title: "Sites compared",
    load,
    csv: ({ rows, currency }) => rows.map((row) => ({ ...row, currency })),
    show: (report) => sitesTable(report, link),
  });
  view.card({
    title: "The same product at each site",
    note: "Energy only, for each good unit",
    load,
    csv: ({ products, currency }) => products.map((row) => ({ ...row, currency })),
    show: (report) => productsTable(report, link),
  });
}

function totals({ total, rows, currency, warnings: all }) {
  const note = !total.is_complete && `Without ${total.left_out.join(", ")}`;
  const carbon = (label, value) => ({ label, value, unit: "kg CO₂e", note });
  const counted = rows.length - total.left_out.length;
  return [
    !total.is_complete && notice("warn", `These are the sums of only ${counted} of the ${rows.length} sites.`),
    stats(
      { label: "Energy", value: total.kwh, unit: "kWh", note },
      carbon("Scope 1", total.scope_1_kg_co2e),
      carbon("Scope 2, location-based", total.scope_2_location_kg_co2e),
      carbon("Scope 2, market-based", total.scope_2_market_kg_co2e),
      { label: "Cost", value: total.cost, unit: currency, note },
    ),
    all.map((message) => notice("warn", message)),
  ];
}

const notes = (messages) => messages.length > 0 && explained(badge(String(messages.length), "warn"), messages.join(" "));
const WARNINGS = { label: "Warnings", show: (_, row) => notes(row.warnings) };
const COVERAGE = { key: "coverage", label: "Coverage", numeric: true, show: coverage };

function sitesTable({ rows, currency }, link) {
  const most = Math.max(...rows.map((row) => row.kwh ?? 0));
  const name = (_, row) => [
    link(row.site, "plant"),
    row.status === "ok" ? bar(row.kwh / most, "accent") : [" ", badge(...STATUSES[row.status])],
  ];
  const ownCost = (_, row) => (row.site_cost == null ? MISSING : amount(row.site_cost, row.site_currency ?? ""));
  const isMixed = rows.some((row) => row.site_cost != null && row.site_currency?.toUpperCase() !== currency);
  return table(
    [
      { key: "name", label: "Site", wide: true, show: name },
      { key: "kwh", label: "Energy", unit: "kWh" },
      { key: "scope_1_kg_co2e", label: "Scope\u00a01", unit: "kg CO₂e" },
      { key: "scope_2_location_kg_co2e", label: "Scope\u00a02, location", unit: "kg CO₂e" },
      { key: "scope_2_market_kg_co2e", label: "Scope\u00a02, market", unit: "kg CO₂e" },
      isMixed && { label: "Cost at the site", numeric: true, show: ownCost },
      currency && { key: "cost", label: "Cost", unit: currency },
      COVERAGE,
      WARNINGS,
    ],
    rows,
  );
}

function productsTable({ products, currency }, link) {
  if (!products.length) {
    return empty("No product was made at two sites", "Products are compared if they have the same name at each.");
  }
  return table(
    [
      { key: "product", label: "Product" },
      { key: "site", label: "Site", show: (id) => link(id, "products") },
      { key: "good_units", label: "Good units" },
      products.some((row) => row.unit !== "piece") && { key: "unit", label: "Counted in" },
      { key: "kwh_per_unit", label: "Energy", unit: "kWh a unit" },
      { key: "kg_co2e_per_unit", label: "Carbon", unit: "kg CO₂e a unit" },
      currency && { key: "cost_per_unit", label: "Cost", unit: `${currency} a unit` },
      COVERAGE,
      WARNINGS,
    ],
    products,
  );
}

/** The rates go into the address, so a link shows the same figures and says how they came about. */
async function askForRates(view, currencies) {
  const stated = Object.fromEntries((view.params.rates?.split(",") ?? []).map((text) => text.split("=")));
  const rateField = (into, from) => ({
    name: `${from}/${into}`,
    label: `1 ${from} is worth`,
    unit: into,
    type: "number",
    required: true,
    default: into === view.params.currency ? stated[from] : undefined,
    when: (values) => values.currency === into,
  });
  const pairs = currencies.flatMap((into) => currencies.filter((from) => from !== into).map((from) => [into, from]));
  const chosen = await formDialog({
    title: "Exchange rates",
    note: "Wattprint looks up no rate. Use those of your accounts for this period.",
    fields: [
      { name: "currency", label: "Add costs up in", type: "select", options: currencies, required: true },
      ...pairs.map((pair) => rateField(...pair)),
    ],
    values: { currency: view.params.currency ?? currencies[0] },
    submit: "Use these rates",
    async onSubmit({ currency, ...values }) {
      const rates = Object.entries(values).map(([name, rate]) => `${name.split("/")[0]}=${rate}`);
      await view.get("/v1/company", { currency, rate: rates });
      return { currency, rates: rates.join(",") };
    },
  });
  if (chosen) view.go(chosen);
}
