// The form of a tariff, and the conversion between its values and the plant file's form.

import { post } from "./api.js";
import { parseNumber } from "./form.js";
import { site } from "./format.js";

// For each kind of charge: its name, the unit of a bare number, and what it bills.
const KINDS = {
  energy: ["Energy", "/kWh", "Or with its unit, like 21 ct/kWh. Write “prices” for the plant's own prices."],
  demand: ["Demand (peak)", "/kW/month", "Or with its unit, like 120 EUR/kW/year for the year's peak."],
  fixed: ["Fixed charge", "/month", "Or with its unit: per day, month or year."],
  reactive: ["Reactive energy", "/kvarh", "It needs a meter in kvarh."],
  capacity: ["Agreed capacity", "/kVA/month", "Or with its unit: per kW or kVA, and per day, month or year."],
  excess: ["Excess over the capacity", "/kVA/month", "Or with its unit: per kW or kVA, and per day or month."],
  export: ["Export", "/kWh", "What you are paid."],
  percentage: ["Tax or surcharge", "%", "Of the other charges."],
  power_factor: ["Power factor surcharge", "%", "For each 0.01 that the power factor is too low."],
  minimum: ["Minimum bill", "/month", "The other charges are topped up to this."],
};
const RARE = ["group", "tiers", "shared_tiers", "ratchet", "at_least", "hours_from", "hours_below", "of"];
const SHARES = ["above", "ratchet_share"];

const unitOf = (kind) => (KINDS[kind][1] === "%" ? "%" : (site.currency ?? "EUR") + KINDS[kind][1]);
const isTrue = (value) => /^(true|yes|on|1)$/i.test(value);
const joined = (value, separator) => (Array.isArray(value) ? value.join(separator) : value);
const split = (text, separator) => text?.split(separator).map((each) => each.trim()).filter(Boolean);
const is = (...kinds) => (values) => kinds.includes(values.kind);
const rare = (...kinds) => (values) => values.more && (!kinds.length || kinds.includes(values.kind));

const chargeFields = () => [
  { name: "kind", label: "Kind", type: "select", required: true, options: Object.entries(KINDS).map(([kind, [label]]) => [kind, label]) },
  { name: "name", label: "Name", help: "As on the invoice." },
  ...Object.entries(KINDS).map(([kind, [, , help]]) => ({ name: "price", label: "Price", unit: unitOf(kind), help, when: is(kind) })),
  {
    name: "window",
    label: "Times",
    placeholder: "always",
    help: "Like mon-fri 06:00-22:00; sat 06:00-13:00. For energy, “other” is all the rest.",
    suggestions: ["mon-fri 06:00-22:00", "nov-feb mon-fri 16:00-19:00", "sat-sun; holidays", "other"],
    when: is("energy", "export", "demand", "excess", "reactive"),
  },
  { name: "above", label: "Free share of the kWh", unit: "%", when: is("reactive") },
  { name: "below", label: "Below a power factor of", type: "number", required: true, when: is("power_factor") },
  { name: "each_interval", label: "Counted for each demand interval, not for the month", type: "checkbox", when: is("reactive") },
  { name: "more", label: "Tiers, ratchet and other conditions", type: "checkbox", when: (values) => values.kind },
  { name: "group", label: "Group", help: "For a second set of times, like the network's.", when: rare("energy", "export") },
  { name: "of", label: "Of these charges", placeholder: "all", help: "Names or kinds, separated by semicolons.", when: rare("percentage", "power_factor", "minimum") },
  { name: "at_least", label: "Least demand", help: "Like 300 kW, or 75 % of the capacity.", when: rare("demand") },
  { name: "ratchet_share", label: "Ratchet", unit: "%", help: "Of the highest past peak.", when: rare("demand") },
  { name: "ratchet_months", label: "Looks back", unit: "months", type: "number", placeholder: "11", when: (values) => rare("demand")(values) && values.ratchet_share },
  { name: "ratchet_only", label: "Only at", placeholder: "all months", help: "Like jun-sep.", when: (values) => rare("demand")(values) && values.ratchet_share },
  { name: "hours_from", label: "Only from", unit: "full-load hours", type: "number", when: rare() },
  { name: "hours_below", label: "Only below", unit: "full-load hours", type: "number", when: rare() },
  {
    name: "tiers",
    label: "Tiers, in place of the price",
    type: "rows",
    add: "Add a tier",
    fields: [
      { name: "up_to", label: "Up to", help: "Like 100 kW or 5000 kWh. Empty for the last." },
      { name: "price", label: "Tier's price", required: true },
    ],
    when: rare("energy", "demand"),
  },
  { name: "shared_tiers", label: "The kWh of all times fill the tiers", type: "checkbox", when: rare("energy") },
];

export const FROM = { name: "from", label: "From", type: "date", help: "Empty for all time, the past too." };

export const tariffFields = ({ dated = true, notes } = {}) => [
  { name: "name", label: "Tariff's name" },
  dated && FROM,
  { name: "demand_interval", label: "Demand interval", type: "select", required: true, options: [["15m", "15 minutes"], ["30m", "30 minutes"], ["1h", "1 hour"]] },
  { name: "holidays", label: "Holidays", help: "A region like DE-BY, or dates. They then count as no weekday." },
  { name: "capacity", label: "Agreed capacity", help: "Like 600 kVA, if it is billed." },
  { name: "full_load_hours", label: "Expected full-load hours", type: "number", help: "Only if the prices depend on them." },
  { name: "charges", label: "Charges", type: "rows", add: "Add a charge", fields: chargeFields(), help: "With no charge for energy, the plant's prices per kWh are billed." },
  notes && { name: "notes", label: "Notes shown with each bill", type: "textarea" },
];

export function tariffValues({ charges = [{ kind: "energy" }, { kind: "demand" }], holidays, notes, ...tariff } = {}) {
  const charge = ({ ratchet, ...own }) => ({
    ...own,
    more: Boolean(ratchet) || RARE.some((key) => own[key]),
    window: joined(own.window, "; "),
    of: joined(own.of, "; "),
    each_interval: isTrue(own.each_interval),
    shared_tiers: isTrue(own.shared_tiers),
    ratchet_share: ratchet?.share,
    ratchet_months: ratchet?.months,
    ratchet_only: joined(ratchet?.only, ", "),
  });
  const texts = { from: tariff.from?.slice(0, 10), holidays: joined(holidays, ", "), notes: joined(notes, "\n") };
  return { demand_interval: "15m", ...tariff, ...texts, charges: charges.map(charge) };
}

/** A bare number gets `unit`, and a decimal comma becomes a point. */
function withUnit(text, unit) {
  const [, digits, own] = text?.match(/^([-−]?[\d.,\s]*\d)\s*([^\d\s].*)?$/) ?? [];
  return digits && !/^e-?\d/i.test(own ?? "") ? `${parseNumber(digits)} ${own ?? unit}`.trim() : text;
}

const given = (object) =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => value != null && value !== false && value.length !== 0));

export function tariffEntry({ charges, holidays, notes, ...tariff }) {
  const charge = ({ more, kind, name, ...own }, index) => {
    for (const key of SHARES) own[key] = withUnit(own[key], "%");
    const { ratchet_share: share, ratchet_months: months, ratchet_only: only, ...rest } = own;
    const isOnly = charges.filter((each) => each.kind === kind && !each.name).length === 1;
    return given({
      name: name ?? (isOnly ? KINDS[kind][0] : `${KINDS[kind][0]} ${index + 1}`),
      kind,
      ...rest,
      price: withUnit(own.price, unitOf(kind)),
      at_least: withUnit(own.at_least, ""),
      of: split(own.of, ";"),
      tiers: own.tiers?.map(({ up_to, price }) => given({ up_to: withUnit(up_to, kind === "energy" ? "kWh" : "kW"), price: withUnit(price, unitOf(kind)) })),
      ratchet: share && given({ share, months, only }),
    });
  };
  if (!charges.length) throw new Error("Add at least one charge.");
  const texts = { capacity: withUnit(tariff.capacity, ""), holidays: split(holidays, /[,;\s]/), notes: split(notes, "\n") };
  return given({ ...tariff, ...texts, charges: charges.map(charge) });
}

/** The service names a place by its path in the plant file. The form has numbered charges instead. */
export function inFormWords(error) {
  const line = (text) => {
    const [, path, message] = text.match(/(?:^|: )((?:tariffs|other|charges)[^:]*): (.*)$/) ?? [];
    if (!path) return text;
    const index = path.match(/charges\.(\d+)/)?.[1];
    return `${index ? `Charge ${Number(index) + 1}` : path.split(".").findLast((key) => isNaN(key))}: ${message}.`;
  };
  return error.problem?.status === 422 ? new Error(error.message.split("\n").map(line).join(" ")) : error;
}

export const URDB_FILE = {
  name: "file",
  label: "URDB file",
  type: "file",
  accept: ".json,application/json",
  required: true,
  help: "One tariff from OpenEI's Utility Rate Database, as JSON.",
};

export const readUrdb = async (file) => (await post("/v1/tariffs/urdb", { file: file.name }, file)).tariff;
