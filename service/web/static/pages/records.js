// What the inventory needs beside the meters: bills, certificates and refrigerant top-ups.

import { names, REASON, segment } from "../books/actions.js";
import { recordCard } from "../books/record-card.js";
import { remove } from "../lib/api.js";
import { cents } from "../lib/bill-lines.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { exact, site } from "../lib/format.js";
import { unbroken } from "../lib/ui.js";

const DAY_FIELDS = [
  { name: "first_day", label: "First day", type: "date", required: true },
  { name: "last_day", label: "Last day", type: "date", required: true, help: "It is included." },
];
const DAYS = { key: "first_day", label: "Days", show: (first, { last_day }) => unbroken(`${first} to ${last_day}`) };
const BILL_LINES = { energy_cost: "Energy charges", demand_cost: "Demand and capacity", reactive_cost: "Reactive energy", fixed_cost: "Fixed charges", tax: "Tax" };

export default function (view) {
  for (const kind of [bills(view), certificates(), refrigerants(view)]) {
    const ask = ({ id }) =>
      formDialog({
        title: `Remove the ${kind.noun} ${id}?`,
        note: "The audit trail keeps its values. A closed month does not change until it is restated.",
        fields: [REASON],
        submit: "Remove",
        danger: true,
        onSubmit: (values) => remove(`${kind.path}/${segment(id)}`, values).then(() => ({ text: `Removed ${id}.` })),
      });
    recordCard(view, { ...kind, scope: "write", takeBack: { verb: "Remove", scope: "books", ask } });
  }
}

function bills(view) {
  const money = (name, label, more) => ({ name, label, type: "number", unit: site.currency, ...more });
  const fold = "The bill's lines, to check them against the tariff";
  const check = ({ first_day, last_day }) => view.link("inventory", { period: `${first_day}..${last_day}` });
  return {
    path: "/v1/bills",
    title: "Bills",
    noun: "bill",
    note: "They are held against the meters, and add no energy",
    advice: "A bill shows whether a meter is set up rightly, and whether the supplier is right.",
    headers: "id, meter, first_day, last_day, amount (with its unit) and cost",
    columns: [
      { key: "id", label: "Bill" },
      { key: "meter", label: "Meter" },
      DAYS,
      { key: "amount", label: "Amount", show: (value, { unit }) => unbroken(`${exact(value)} ${unit}`) },
      { key: "cost", label: "Cost", unit: site.currency, numeric: true, show: cents },
    ],
    fields: [
      { name: "id", label: "Bill number", required: true },
      { name: "meter", label: "Meter", type: "select", options: names(view.plant.meters), required: true },
      ...DAY_FIELDS,
      { name: "amount", label: "Amount", type: "number", required: true },
      { name: "unit", label: "Unit", required: true, suggestions: ["kWh", "MWh", "m3", "Nm3", "L", "kg"] },
      money("cost", "Total cost"),
      { name: "peak_kw", label: "Measured peak", unit: "kW", type: "number", fold },
      ...Object.entries(BILL_LINES).map(([name, label]) => money(name, label, { fold })),
    ],
    defaults: { unit: "kWh" },
    afterSave: (bill) => h("a", { href: check(bill) }, "Compare it with the meter"),
  };
}

const grams = (kg) => Number((1000 * kg).toPrecision(12));

const certificates = () => ({
  path: "/v1/certificates",
  title: "Certificates",
  noun: "certificate",
  note: "Certificates of origin and supply contracts, for market-based electricity",
  advice: "Without one, all bought electricity takes the residual mix in market-based figures.",
  headers: "id, first_day, last_day, amount (with its unit), and if it has them factor and source",
  columns: [
    { key: "id", label: "Certificate" },
    DAYS,
    { key: "kwh", label: "Energy", unit: "kWh" },
    { key: "kg_per_kwh", label: "Factor", unit: "g CO₂e/kWh", show: (kg) => exact(grams(kg)) },
    { key: "source", label: "Issuer" },
  ],
  fields: [
    { name: "id", label: "Certificate number", required: true },
    ...DAY_FIELDS,
    { name: "amount", label: "Energy", type: "number", required: true },
    { name: "unit", label: "Unit", type: "select", options: ["kWh", "MWh", "GWh"], required: true },
    { name: "factor", label: "Emission factor", unit: "g CO₂e/kWh", type: "number", required: true, help: "0 for wind, water and sun." },
    { name: "source", label: "Issuer or supplier" },
  ],
  toValues: ({ kwh, kg_per_kwh }) => ({ amount: kwh, unit: "kWh", factor: grams(kg_per_kwh) }),
  toRecord: (values) => ({ ...values, factor: `${values.factor} g/kWh` }),
});

function refrigerants({ plant }) {
  const fold = "A refrigerant that the library lacks";
  return {
    path: "/v1/refrigerants",
    title: "Refrigerants",
    noun: "top-up",
    note: "What was put in to replace a loss. It counts as leaked, in scope 1",
    advice: "Take them from the service reports of your cooling and air conditioning.",
    headers: "id, date, refrigerant, amount (with its unit), and if it has one zone",
    columns: [
      { key: "id", label: "Job" },
      { key: "ts", label: "Date", show: (ts) => unbroken(ts.slice(0, 10)) },
      { key: "refrigerant", label: "Refrigerant" },
      { key: "kg", label: "Amount", unit: "kg", show: exact },
      { key: "gwp", label: "Warming potential", unit: "kg CO₂e/kg", show: exact },
      plant.zones.length > 0 && { key: "zone", label: "Zone" },
    ],
    fields: [
      { name: "id", label: "Job number", help: "Leave it blank to have one made." },
      { name: "date", label: "Date", type: "date", required: true },
      { name: "refrigerant", label: "Refrigerant", required: true, placeholder: "R410A" },
      { name: "amount", label: "Amount", unit: "kg", type: "number", required: true },
      plant.zones.length > 0 && { name: "zone", label: "Zone", type: "select", options: names(plant.zones), placeholder: "the whole site" },
      { name: "gwp", label: "Warming potential", unit: "kg CO₂e/kg", type: "number", fold },
      { name: "source", label: "Who published it", fold },
    ],
    toValues: ({ ts, kg }) => ({ date: ts.slice(0, 10), amount: kg }),
    toRecord({ gwp, source, date, ...values }, row) {
      const isOfOldGas = row && values.refrigerant !== row.refrigerant && gwp === row.gwp;
      return { ...values, unit: "kg", date: row?.ts.startsWith(date) ? row.ts : date, ...(!isOfOldGas && { gwp, source }) };
    },
  };
}
