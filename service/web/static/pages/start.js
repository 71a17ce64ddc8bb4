// The guide of the first run, and then the figures so far with what would improve them most.

import { guide } from "../cards/guide.js";
import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { percent, time } from "../lib/format.js";
import { badge, empty, isPartial, muted, stats, unbroken, warnings } from "../lib/ui.js";
import { MACHINE, ZONE } from "../plant-forms/equipment.js";
import { CARRIER, METER } from "../plant-forms/meter.js";
import { withLabels } from "../plant-forms/values.js";

const MAX_NAMES = 6;
const EFFECTS = { missing: ["a figure is missing", "bad"], wrong: ["a figure may be wrong", "warn"], detail: ["more detail", "off"] };
// The page of each section of the plant, what adds to it, and the form whose labels stand for its keys.
const SECTIONS = {
  meters: ["meter-tree", "Add a meter", METER],
  carriers: ["meter-tree", "Add a carrier", CARRIER],
  zones: ["equipment", "Add a zone", ZONE],
  processes: ["equipment", "Add a process"],
  machines: ["equipment", "Add a machine", MACHINE],
  products: ["routings", "Add a product"],
  factors: ["rates", "Add a factor"],
  prices: ["rates", "Add a price"],
};
const OTHER_PLACES = { readings: ["meters", "Upload readings"], bookings: ["bookings", "Enter bookings"], tariffs: ["tariffs", "Open the tariffs"] };

export default async function (view) {
  let first = await get("/v1/checklist");
  if (!first.last_reading) return guide(view);
  // It takes several long queries, so it is asked for again only while its figures are still to come.
  const shared = { load: async () => first ?? view.get("/v1/checklist"), refresh: !first.total || first.warnings.length > 0 };
  view.card({ title: "Your figures so far", ...shared, show: (checklist) => figures(view, checklist) });
  view.card({
    title: "What would improve them most",
    note: "Missing figures come first, then doubtful ones. Among those, what concerns the most energy",
    ...shared,
    show: (checklist) =>
      checklist.rows.length
        ? h("ol", { class: "steps" }, checklist.rows.map((row) => item(view, row, periodOf(checklist))))
        : empty("Nothing is missing", "Every meter has readings, every carrier a factor, and every product its counts and materials."),
  });
  first = undefined;
}

const periodOf = ({ first_day, last_day }) => first_day && `${first_day}..${last_day}`;

function figures(view, checklist) {
  const { total, first_day, last_day, last_reading } = checklist;
  if (!total) return [muted(`The latest reading is from ${time(last_reading)}. Energy appears from a meter's second reading on.`), warnings(checklist.warnings)];
  const link = (path, text) => h("a", { href: view.link(path, { period: periodOf(checklist) }) }, text);
  return [
    h("p", {}, "Your readings cover ", h("strong", {}, unbroken(first_day), first_day !== last_day && [" to ", unbroken(last_day)]), "."),
    stats(
      { label: "Energy", value: total.kwh, unit: "kWh" },
      { label: "Carbon", value: total.kg_co2e, unit: "kg CO₂e", note: total.kg_co2e == null && "a factor is missing" },
      total.cost != null && { label: "Cost", value: total.cost, unit: view.plant.currency },
      { label: "Coverage", value: percent(total.coverage), note: isPartial(total.coverage) && "of those days. Time with no readings is left out" },
    ),
    h("div", { class: "controls" }, link("plant", "See where the energy went"), view.plant.products.length > 0 && link("footprints", "See the footprints")),
    warnings(checklist.warnings),
  ];
}

function item(view, { effect, title, advice, place, names, share }, period) {
  const [path, add, kind] = SECTIONS[place] ?? OTHER_PLACES[place] ?? ["plant-file", "Open the plant file"];
  const link = (text, params) => h("a", { href: view.link(path, params) }, text);
  const isRate = path === "rates";
  const named = (name) => link(!isRate ? `Edit ${name}` : /^\d+$/.test(name) ? `Edit factor no. ${Number(name) + 1}` : `${add} for ${name}`, { edit: `${place}/${name}` });
  const links = !SECTIONS[place] ? link(add, { period }) : names.length ? names.slice(0, MAX_NAMES).map(named) : link(add, { edit: `${place}/` });
  return h(
    "li",
    {},
    h("h3", {}, title, " ", badge(...EFFECTS[effect])),
    muted(withLabels(advice, kind?.fields({}, {}) ?? []), share != null && ` This concerns ${percent(share)} of the energy.`),
    h("div", { class: "controls" }, links, SECTIONS[place] && names.length > MAX_NAMES && link(`and ${names.length - MAX_NAMES} more`)),
  );
}
