// What each order used, and what machines used with no order.

import { get } from "../lib/api.js";
import {
  CARBON,
  COST,
  COVERAGE,
  ENERGY,
  GOOD,
  machineLink,
  orderLink,
  perUnitColumn,
  REWORK,
  SCRAP,
  unitColumn,
} from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { amount, percent, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, empty, muted, stats, statusBadge, unbroken, warnings } from "../lib/ui.js";

const STATUSES = { no_energy: ["no energy", "warn"], pending: ["pending", "warn"] };

export default function (view) {
  const { order, search = "" } = view.params;
  view.controls.append(searchForm(search, (text) => view.go({ search: text, order: null })));
  if (order) {
    scrollTo(0, 0);
    return view.card({
      title: `Order ${order}`,
      note: "Whole, whatever the period. Only the energy of its own machines",
      actions: h("a", { href: view.link("orders") }, "All orders"),
      load: () => get("/v1/orders", { order }, view.signal),
      csv: ({ rows }) => rows[0]?.steps,
      show: (page) => oneOrder(view, page),
    });
  }
  view.card({
    title: "Orders",
    note: "Those that ran in this period, each whole. Only the energy of their own machines",
    load: () => (search ? found(view, search) : allOrders(view)),
    csv: ({ rows }) => rows,
    show: (page) => orders(view, page),
  });
  view.card({
    title: "Energy with no order",
    note: view.period.label,
    load: () => view.get("/v1/unbooked"),
    csv: ({ rows }) => rows,
    show: (report) => unbooked(view, report),
  });
}

function searchForm(value, onSearch) {
  const label = "Order or product";
  const input = h("input", { id: "search", type: "search", value, placeholder: label, "aria-label": label, maxlength: 200 });
  const onsubmit = (event) => {
    event.preventDefault();
    onSearch(input.value.trim());
  };
  return h("form", { class: "controls", role: "search", onsubmit }, input, h("button", { id: "find" }, "Search"));
}

/** The period's orders with that text in their name or product, and the one of just that name from any time. */
async function found(view, text) {
  const [page, named] = await Promise.all([allOrders(view), get("/v1/orders", { order: text }, view.signal)]);
  const has = (name) => name?.toLowerCase().includes(text.toLowerCase());
  const others = page.rows.filter(({ order, product }) => order !== text && (has(order) || has(product)));
  return { ...page, rows: [...named.rows, ...others] };
}

function oneOrder(view, { rows: [order], warnings: messages }) {
  if (!order || order.status === "removed") {
    return [empty("There is no such order", "Search for a part of its name."), warnings(messages)];
  }
  const figure = ({ key, label, unit, show }) => ({ label, unit, value: show ? show(order[key], order) : order[key] });
  const columns = [
    { key: "machine", label: "Machine", show: (name) => name && machineLink(view, name) },
    { key: "process", label: "Process" },
    { key: "product", label: "Product" },
    { key: "hours", label: "Time", unit: "h" },
    GOOD,
    SCRAP,
    order.rework_units > 0 && REWORK,
    ENERGY,
    CARBON,
    COST,
    COVERAGE,
  ];
  const pending = order.pending_kg_co2e ? { ...CARBON, key: "pending_kg_co2e", label: "Pending" } : [];
  const good = { ...GOOD, unit: order.unit ?? GOOD.unit };
  return [
    stats([perUnitColumn("kg_co2e_per_unit", "Per unit", [order]), good, ENERGY, CARBON, COST, pending].flat().map(figure)),
    muted(`${order.product ?? "No single product"}, from ${time(order.start)} to ${time(order.end)}.`),
    table(columns, order.steps),
    warnings([...order.warnings, ...messages]),
  ];
}

/** Every page, so that the download is whole. An order that changes meanwhile comes again, and its later row counts. */
async function allOrders(view) {
  const rows = new Map();
  let page;
  do {
    page = await view.get("/v1/orders", { limit: 5000, cursor: page?.cursor });
    for (const row of page.rows) rows.set(row.order, row);
  } while (page.more);
  return { rows: [...rows.values()], warnings: page.warnings };
}

function orders(view, page) {
  const rows = page.rows.filter(({ status }) => status !== "removed");
  if (!rows.length && view.params.search) {
    return empty("No order matches in this period", "Choose a longer period, or search for the order's whole name.");
  }
  if (!rows.length) {
    return empty("No orders in this period", "Have the machines name their order, or import the ERP's bookings.");
  }
  rows.sort((a, b) => Date.parse(b.start) - Date.parse(a.start));
  const known = view.plant.products.map(({ name }) => name);
  const product = (name) =>
    known.includes(name) ? h("a", { href: view.link("explain", { product: name }) }, name) : name;
  const columns = [
    {
      key: "order",
      label: "Order",
      show: (name, { status }) => [orderLink(view, name), " ", STATUSES[status] && badge(...STATUSES[status])],
    },
    { key: "product", label: "Product", show: product },
    unitColumn(rows),
    perUnitColumn("kg_co2e_per_unit", "Per unit", rows),
    { key: "start", label: "Start", show: (start) => unbroken(time(start)) },
    GOOD,
    SCRAP,
    rows.some((row) => row.rework_units) && REWORK,
    ENERGY,
    CARBON,
    COST,
    rows.some((row) => row.pending_kg_co2e) && { key: "pending_kg_co2e", label: "Pending", unit: "kg CO₂e" },
    COVERAGE,
  ];
  return [table(columns, rows), warnings(page.warnings)];
}

function unbooked(view, { rows, total, warnings: messages }) {
  const used = rows.filter(({ kwh }) => kwh);
  if (!used.length) return [muted("No machine is known to have used energy outside an order."), warnings(messages)];
  const columns = [
    { key: "machine", label: "Machine", show: (name) => machineLink(view, name) },
    { key: "status", label: "Status", show: statusBadge },
    ENERGY,
    CARBON,
    COST,
  ];
  const sum = `${amount(total.kwh, "kWh")}, or ${percent(total.share)} of all that the machines used.`;
  return [muted(sum), table(columns, used), warnings(messages)];
}
