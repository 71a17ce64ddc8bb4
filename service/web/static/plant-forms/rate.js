// The form of an emission factor or a price of a carrier.

import { dialogWithRemove, removeEntry, submitEdits } from "./entry.js";
import { factorPicker } from "./factor-picker.js";
import { carrierField } from "./meter.js";
import { listed, valuesOf, withValues } from "./values.js";

const MORE = "More settings";
const NOT_ENERGY = /^(material|spend-based|refrigerant|gas)$/;

export const originOf = (rate) => ["library", "series", "file"].find((key) => rate[key]) ?? "value";

function rateFields(plant, section, rate) {
  const isFactor = section === "factors";
  const from = (...origins) => ({ origin }) => origins.includes(origin);
  const currency = plant.site.currency ?? "EUR";
  const units = isFactor ? ["g/kWh", "kg/kWh", "kg/MWh", "kg/m3", "kg/L"] : ["kWh", "MWh", "m3", "L"].map((per) => `${currency}/${per}`);
  const origins = [
    ["value", isFactor ? "One figure" : "One price"],
    isFactor && ["library", "The library"],
    ["series", "An uploaded series"],
    rate.file && ["file", "A side file"],
  ];
  const isTime = rate.from && !/^\d{4}-\d\d-\d\d$/.test(rate.from);
  const foldUnless = (key) => !rate[key] && MORE; // out of sight, it would stay on with another factor or unit
  const dropOthers = (entry) => ["table", "time_column", "value_column", "stamp"].forEach((key) => delete entry[key]);
  return [
    carrierField(plant),
    { name: "origin", label: "It comes from", type: "select", options: origins.filter(Boolean), required: true, get: originOf, set: dropOthers },
    { name: "from", label: "Valid from", type: isTime ? "text" : "date", help: "Until the carrier's next one. Empty means from the start." },
    isFactor && {
      name: "library",
      label: "Factor",
      control: factorPicker(({ stored, category }) => !stored && !NOT_ENERGY.test(category)),
      placeholder: "Search: Germany, natural gas, diesel…",
      wide: true,
      required: true,
      when: from("library"),
    },
    { name: "value", label: isFactor ? "CO₂e factor" : "Price", type: "number", required: true, when: from("value"), help: !isFactor && "Without VAT that you get back." },
    { name: "series", label: "Name of the series", placeholder: isFactor ? "like grid" : "like spot", required: true, when: from("series"), help: "For hourly values, which you upload next. A fixed value applies wherever they have a gap." },
    { name: "file", label: "Side file", required: true, when: from("file") },
    { name: "unit", label: "Unit", suggestions: units, placeholder: `like ${units[0]}`, when: from("value", "series", "file") },
    { name: "source", label: "Source", placeholder: "like Supplier's label", when: from("value", "series", "file"), help: isFactor && "An auditor will ask." },
    isFactor && { name: "upstream", label: "Upstream", type: "number", fold: foldUnless("upstream"), help: "Fuel supply and grid losses, in the factor's unit. Footprints add it." },
    isFactor && { name: "primary_share", label: "Primary data share", placeholder: "like 100 %", fold: foldUnless("primary_share"), help: "100 % for your supplier's own factor." },
    isFactor && { name: "life_cycle", label: "The value includes supplying the energy", type: "checkbox", when: from("value", "series", "file"), fold: MORE },
  ];
}

/** Edits the entry `index` of "factors" or "prices", or adds one. Resolves to the entry, or to `{removed: true}`. */
export function rateDialog(base, section, index, proposed = {}) {
  const isNew = index === undefined;
  const rate = isNew ? proposed : listed(base.current[section])[index];
  const noun = section === "factors" ? "emission factor" : "price";
  const title = isNew ? `Add ${section === "factors" ? "an" : "a"} ${noun}` : `Edit the ${noun}`;
  const fields = rateFields(base.current, section, rate);

  async function onSubmit(values) {
    const value = { ...(isNew && { carrier: values.carrier }), ...withValues(fields, rate, values) };
    const edit = isNew ? { op: "append", path: [section], value } : { op: "set", path: [section, index], value };
    await submitEdits([edit], fields, { base, title, from: isNew ? values.from : undefined });
    return value;
  }

  const onRemove = !isNew && (() => removeEntry([section, index], base, `Remove the ${noun}`));
  return dialogWithRemove({ title, fields, values: valuesOf(fields, rate), onSubmit }, onRemove);
}
