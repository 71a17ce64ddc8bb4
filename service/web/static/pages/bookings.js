// What was made: bookings with their part counts, and the materials that orders really consumed.

import { names } from "../books/actions.js";
import { recordCard } from "../books/record-card.js";
import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog } from "../lib/form.js";
import { exact, time } from "../lib/format.js";
import { badge, unbroken } from "../lib/ui.js";

const OWN_ID = { name: "id", label: "Id in the ERP", help: "Leave it blank to have one made.", fold: "More" };
const idColumn = (label) => ({ key: "id", label, show: (id, row) => [unbroken(id), " ", row.reversed && badge("reversed", "off")] });
const count = (key, label) => ({ key, label, numeric: true, show: exact });
const toMinute = (instant) => instant.slice(0, 16);

export default function (view) {
  const { order } = view.params;
  const search = h("input", { type: "search", id: "order-search", "aria-label": "Show one order", placeholder: "One order, at any time", value: order });
  const onsubmit = (event) => {
    event.preventDefault();
    view.go({ order: search.value.trim() });
  };
  view.controls.append(h("form", { class: "controls", role: "search", onsubmit }, search, h("button", {}, "Find")));
  const orderColumn = { key: "order", label: "Order", show: (name) => h("a", { href: view.link("orders", { order: name }) }, name) };
  for (const kind of [bookings(view, orderColumn), materials(view, orderColumn)]) {
    const ask = ({ id }) =>
      confirmDialog(
        `Reverse the ${kind.noun} ${id}?`,
        "It leaves the figures for good, even if it is sent again. To change its values, choose Correct instead.",
        "Reverse",
        () => post(kind.path, {}, [{ id, reversed: true }]).then(() => ({ text: `Reversed ${id}.` })),
      );
    recordCard(view, { ...kind, takeBack: { verb: "Reverse", scope: kind.scope, ask } });
  }
}

function bookings(view, orderColumn) {
  const { order } = view.params;
  const choose = (name, label, things) => ({ name, label, type: "select", options: names(things), required: true });
  const show = (booking) => h("a", { href: view.link("bookings", { order: booking.order }) }, "Show this order's bookings");
  return {
    path: "/v1/bookings",
    title: "Bookings",
    noun: "booking",
    scope: "operate",
    note: order ? `Of the order ${order}` : view.period.label,
    advice: "A booking says which order ran on a machine, and how many units it made. Figures per unit need these counts.",
    headers: "id, order, product, machine, start, end, good and scrap",
    filter: { ...(order ? { order } : view.period.range), as_stated: true }, // a share of 1 differs from none
    columns: [
      orderColumn,
      { key: "product", label: "Product" },
      { key: "machine", label: "Machine" },
      { key: "start", label: "Start", show: (start) => unbroken(time(start)) },
      { key: "end", label: "End", show: (end) => unbroken(time(end)) },
      count("good", "Good"),
      count("scrap", "Scrap"),
      count("rework", "Rework"),
      idColumn("Booking"),
    ],
    fields: [
      { name: "order", label: "Order", required: true },
      choose("product", "Product", view.plant.products),
      choose("machine", "Machine", view.plant.machines),
      { name: "start", label: "Start", type: "datetime-local", required: true, help: `In ${view.plant.timezone} time.` },
      { name: "end", label: "End", type: "datetime-local", required: true },
      { name: "good", label: "Good units", type: "number", help: "Leave it blank if the machine counts." },
      { name: "scrap", label: "Scrap", type: "number" },
      { name: "rework", label: "Sent to rework", type: "number", fold: "More" },
      { name: "share", label: "Share", type: "number", help: "Its weight while other orders run on the same machine.", fold: "More" },
      OWN_ID,
    ],
    defaults: { order },
    toValues: ({ start, end }) => ({ start: toMinute(start), end: toMinute(end) }),
    toRecord(values, row) {
      const kept = (key) => (row && toMinute(row[key]) === values[key] ? row[key] : values[key]); // with its seconds and offset
      return { ...values, start: kept("start"), end: kept("end") };
    },
    afterSave: (booking) => booking.order !== order && show(booking),
  };
}

function materials(view, orderColumn) {
  const { order } = view.params;
  const help = "Only if several of the order's products take this material.";
  return {
    path: "/v1/materials",
    title: "Actual materials",
    noun: "material line",
    scope: "write",
    note: `${order ? `Of the order ${order}` : "Of all orders"}. An order's lines of a material add up`,
    advice: "What an order really consumed replaces the bill of materials in the footprints.",
    headers: "order, material, consumed, wasted and unit",
    filter: order && { order },
    columns: [orderColumn, { key: "material", label: "Material" }, count("consumed", "Consumed"), count("wasted", "Wasted"), { key: "unit", label: "Unit" }, idColumn("Line")],
    fields: [
      { name: "order", label: "Order", required: true },
      { name: "material", label: "Material", required: true, help: "As the product's materials name it." },
      { name: "consumed", label: "Consumed", type: "number", help: "With what was thrown away." },
      { name: "wasted", label: "Wasted", type: "number", help: "Without scrapped parts." },
      { name: "unit", label: "Unit", required: true, suggestions: ["kg", "t", "L", "m", "piece"] },
      { name: "product", label: "Product", type: "select", options: names(view.plant.products), help, fold: "More" },
      { name: "route", label: "Waste route", help: "The entry of the product's waste or recycling that takes it.", fold: "More" },
      OWN_ID,
    ],
    defaults: { order },
  };
}
