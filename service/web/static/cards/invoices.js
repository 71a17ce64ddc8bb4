// The supplier's invoices, checked line by line, and the ways to enter them.

import { post, remove } from "../lib/api.js";
import { billLines, cents, moneyColumn, wholeOrNot } from "../lib/bill-lines.js";
import { h } from "../lib/dom.js";
import { confirmDialog, dialog, formDialog } from "../lib/form.js";
import { MISSING, site } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, empty, muted, notice, unbroken, warnings } from "../lib/ui.js";

const VERDICTS = { agrees: ["agrees", "good"], differs: ["differs", "bad"], gaps: ["cannot be told", "warn"] };
const COSTS = { energy_cost: "Energy charges", demand_cost: "Demand and capacity", reactive_cost: "Reactive energy", fixed_cost: "Fixed charges", tax: "Tax" };
const ITEMS = {
  kwh: "Energy (kWh)",
  peak_kw: "Peak (kW)",
  ...Object.fromEntries(Object.entries(COSTS).map(([key, label]) => [key.replace("_cost", ""), label])),
  rest: "The rest",
  total: "Total",
};

const verdictBadge = (verdict) => badge(...VERDICTS[verdict]);
const signedCents = (value) => (value >= 0.005 ? "+" : "") + cents(value);

export function invoicesCard(view, meter) {
  const button = (text, onclick) => view.can("write") && h("button", { type: "button", onclick }, text);
  const reload = (done) => done && card.reload();
  const card = view.card({
    title: "Invoices",
    note: "Each against the bill that we calculate for its days. A line agrees within 2 %",
    refresh: false,
    actions: [button("Enter an invoice", () => enter(view, meter).then(reload)), button("Upload", () => upload().then(reload))],
    load: () => view.get("/v1/costs/invoices", { meter }),
    csv: ({ rows }) => rows.flatMap(({ id, lines }) => lines.map((line) => ({ id, ...line }))),
    show: ({ rows, warnings: notes }) =>
      rows.length
        ? [table(columns((row) => details(view, row).then(reload)), rows), warnings(notes)]
        : empty("No invoice in this period", "Enter one, or upload a spreadsheet of them."),
  });
}

function columns(open) {
  const wrong = ({ lines }) => lines.filter(({ verdict }) => verdict === "differs").map(({ item }) => ITEMS[item]);
  const verdict = (value, row) =>
    row.cost_verdict == null && value === "agrees" ? badge("kWh agree; no cost given", "warn") : [verdictBadge(value), " ", wrong(row).join(", ")];
  return [
    { key: "id", label: "Invoice", show: (id, row) => h("button", { type: "button", onclick: () => open(row) }, id) },
    { key: "verdict", label: "Verdict", show: verdict },
    moneyColumn("billed", "Billed"),
    moneyColumn("calculated", "Calculated", (value, row) => wholeOrNot(cents(value), row)),
    moneyColumn("difference", "Difference", signedCents),
    { key: "first_day", label: "Days", show: (first, { last_day }) => unbroken(`${first} to ${last_day}`) },
  ];
}

function details(view, { id, lines, calculated_lines, calculated, complete, warnings: notes }) {
  const figure = (key, label, show = cents) => ({ key, label, numeric: true, show });
  const compared = [
    { key: "item", label: "Line", show: (item) => ITEMS[item] },
    { key: "verdict", label: "Verdict", show: verdictBadge },
    figure("billed", "Billed"),
    figure("calculated", "Calculated"),
    figure("difference", "Billed less calculated", (value) => (value == null ? MISSING : signedCents(value))),
  ];
  const drop = () =>
    confirmDialog(`Remove the invoice ${id}?`, "The audit trail keeps it.", "Remove", () => remove(`/v1/bills/${encodeURIComponent(id)}`));
  return dialog(`Invoice ${id}`, (close) => [
    table(compared, lines, { sortable: false }),
    notes.map((note) => notice("warn", note)),
    calculated_lines.length > 0 && [h("h3", {}, "Our calculation"), billLines(calculated_lines, { charge: "Total", amount: calculated, complete })],
    muted("To correct an invoice, enter it again with the same number."),
    view.can("books") && h("div", {}, h("button", { type: "button", onclick: async () => (await drop()) && close(true) }, "Remove")),
  ]);
}

function enter(view, meter) {
  const cost = (name, label, more) => ({ name, label, type: "number", unit: site.currency, ...more });
  return formDialog({
    title: `An invoice for ${meter}`,
    note: "Fill in the lines that it has. Each one is checked. Include tax in the total only if the tariff has it.",
    fields: [
      { name: "id", label: "Invoice number", required: true },
      { name: "first_day", label: "First day", type: "date", required: true },
      { name: "last_day", label: "Last day", type: "date", required: true },
      { name: "amount", label: "Energy", unit: "kWh", type: "number", required: true },
      cost("cost", "Total", { required: true }),
      { name: "peak_kw", label: "Measured peak", unit: "kW", type: "number" },
      ...Object.entries(COSTS).map(([name, label]) => cost(name, label)),
    ],
    async onSubmit(values) {
      await post("/v1/bills", {}, [{ ...values, meter, unit: "kWh" }]);
      const { first, last } = view.period;
      if (values.last_day < first || values.first_day > last) view.go({ period: `${values.first_day}..${values.last_day}` });
    },
  });
}

const upload = () =>
  formDialog({
    title: "Upload invoices",
    note: `A row for each, with the columns id, meter, first_day, last_day, amount, unit and cost. These are checked too: peak_kw, ${Object.keys(COSTS).join(", ")}.`,
    fields: [
      { name: "file", label: "Spreadsheet", type: "file", required: true },
      { name: "date_order", label: "Dates", type: "select", placeholder: "as the file shows", options: [["dmy", "day first"], ["mdy", "month first"]] },
      { name: "decimal", label: "Decimal mark", type: "select", placeholder: "as the file shows", options: ["point", "comma"] },
    ],
    submit: "Upload",
    async onSubmit({ file, ...options }) {
      const stored = await post("/v1/bills", { file: file.name, ...options }, file);
      const counts = `${stored.new} new, ${stored.corrected} corrected, ${stored.unchanged} unchanged.`;
      dialog("Invoices stored", () => [h("p", {}, counts), stored.warnings.map((note) => notice("warn", note))]);
    },
  });
