// The form of a product, with its routing and its materials.

import { factorPicker } from "./factor-picker.js";
import { byName, isMap, names, put } from "./values.js";

const MORE = "More settings";
const ORIGINS = [
  ["library", "The library"],
  ["own", "The supplier"],
  ["name", "Its own name"],
];

export const stepsOf = ({ routing }) => (routing ?? []).map((step) => (isMap(step) ? step : { process: step }));

/** A product's materials or waste as rows, whether they are written by name or as a list. */
export function flowsOf(product, key) {
  const flows = product[key] ?? {};
  if (Array.isArray(flows)) return flows;
  return Object.entries(flows).map(([name, flow]) => ({ name, ...(isMap(flow) ? flow : { amount: flow }) }));
}

function originOf({ factor, amount }) {
  if (factor == null) return amount == null ? "library" : "name";
  if (isMap(factor)) return "value" in factor ? "own" : "written";
  return /^[\d.+-]/.test(factor) ? "own" : "library";
}

const ownFactor = ({ factor, source, year }) => (isMap(factor) ? factor : { value: factor, source, year });

/** A spreadsheet's row has the source and the year beside the factor. They move into it. */
function setFactor(flow, _, { origin, library, value, source, primary_share }) {
  if (origin === "written") return;
  const old = originOf(flow) === "own" && ownFactor(flow);
  put(flow, "factor", origin === "own" ? { ...old, value, unit: undefined, source, primary_share } : library);
  delete flow.source;
  delete flow.year;
}

function flowFields(plant, isMaterial, hasWritten) {
  const from = (origin) => (values) => values.origin === origin;
  const own = (read) => (flow) => (originOf(flow) === "own" ? read(ownFactor(flow)) : undefined);
  return [
    { name: "name", label: isMaterial ? "Material" : "Waste", required: true },
    { name: "amount", label: "Amount per unit", placeholder: "like 1.1 kg", required: true, help: isMaterial && "What goes in, with its offcuts." },
    { name: "origin", label: "Factor from", type: "select", options: [...ORIGINS, ...(hasWritten ? [["written", "As the plant file has it"]] : [])], required: true, default: "library", get: originOf, set: setFactor, help: "For a part that you make yourself, choose its own name." },
    {
      name: "library",
      label: "Factor",
      control: factorPicker(({ category }) => category !== "grid"),
      placeholder: isMaterial ? "Search: steel, aluminium, PET…" : "Search: landfill, recycling…",
      wide: true,
      required: true,
      when: from("library"),
      get: (flow) => (originOf(flow) === "library" ? flow.factor : undefined),
      set: setFactor,
    },
    { name: "value", label: "CO₂e factor", placeholder: "like 1.9 kg/kg", required: true, when: from("own"), get: own(({ value, unit }) => [value, unit].filter(Boolean).join(" ")), set: setFactor },
    { name: "source", label: "Source", placeholder: "like Mill's EPD", when: from("own"), get: own(({ source }) => source), set: setFactor, help: "Your customer will read this." },
    { name: "primary_share", label: "Primary data share", placeholder: "like 85 %", when: from("own"), get: own(({ primary_share }) => primary_share), set: setFactor, help: "How much of the factor rests on the supplier's own data, as its EPD states." },
    { name: "step", label: isMaterial ? "Enters at" : "Leaves at", type: "select", options: names(plant, "processes"), placeholder: "The first step", fold: MORE },
    isMaterial && { name: "scrap", label: "Bought on top, and lost", placeholder: "like 5 %", fold: MORE },
    isMaterial && { name: "recycled", label: "Recycled content", placeholder: "like 30 %", fold: MORE },
    isMaterial && { name: "unit_mass", label: "Mass of a piece or litre", placeholder: "like 12 g", fold: MORE },
  ];
}

function flowsField(plant, product, key, more) {
  if (typeof product[key] === "string") return { name: key, label: `${more.label}: side file`, help: "Upload a new one under Plant file.", fold: more.fold };
  const hasWritten = flowsOf(product, key).some((flow) => originOf(flow) === "written");
  return {
    name: key,
    type: "rows",
    fields: flowFields(plant, key === "materials", hasWritten),
    get: (entry) => flowsOf(entry, key),
    set(entry, rows) {
      const short = ({ name, ...flow }) => (Object.keys(flow).length > 1 ? flow : flow.amount);
      put(entry, key, Array.isArray(entry[key]) ? rows : rows && byName(rows, "name", short));
    },
    ...more,
  };
}

export const PRODUCT = {
  section: "products",
  noun: "product",
  nameHelp: "As your bookings name it.",
  fields: (plant, product) => [
    { name: "unit", label: "Counted in", suggestions: ["piece", "kg", "t", "m", "m2", "L"], placeholder: "piece", help: "What its last step counts." },
    { name: "mass", label: "Mass of one unit", placeholder: "like 0.82 kg", help: "For the mass balance." },
    {
      name: "routing",
      label: "Routing",
      type: "rows",
      add: "Add a step",
      ordered: true,
      help: names(plant, "processes").length ? "The processes that it goes through, in order." : "Add its processes under Equipment first.",
      fields: [
        { name: "process", label: "Process", type: "select", options: names(plant, "processes"), required: true },
        { name: "takes", label: "Units of the step before", type: "number", placeholder: "1", help: "For one unit of this step.", fold: MORE },
        { name: "rework_to", label: "Rework starts again at", type: "select", options: names(plant, "processes"), placeholder: "This step", fold: MORE },
        { name: "theoretical_energy", label: "Energy per part in theory", placeholder: "like 0.05 kWh", fold: MORE },
      ],
      get: stepsOf,
      set: (entry, steps) => put(entry, "routing", steps?.map((step) => (Object.keys(step).length > 1 ? step : step.process))),
    },
    flowsField(plant, product, "materials", { label: "Materials", add: "Add a material", help: "The materials of scrapped parts are added from the part counts." }),
    flowsField(plant, product, "waste", { label: "Waste", add: "Add waste", fold: "Waste" }),
  ],
};
