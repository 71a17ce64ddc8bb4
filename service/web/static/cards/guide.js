// The first run: an account, the site with its factor, a meter, and its first readings.

import { follow, get, me } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { form } from "../lib/form.js";
import { loadPlant } from "../lib/plant-edit.js";
import { firstAccountForm } from "../lib/sign-in.js";
import { empty, muted } from "../lib/ui.js";
import { entryForm, submitEdits } from "../plant-forms/entry.js";
import { METER } from "../plant-forms/meter.js";
import { siteFields } from "../plant-forms/site.js";
import { firstSteps } from "./first-steps.js";
import { uploadCard } from "./upload.js";

const STEPS = ["Your account", "The site", "A first meter", "Its readings"];
const FIRST_METER_FIELDS = ["carrier", "kind", "unit", "interval", "max_power"];

/** Shows the first step that is not done. For a site that has no readings yet. */
export async function guide(view) {
  const { name, meters } = view.plant;
  const card = (step, note, content) => view.card({ title: `Step ${step + 1} of ${STEPS.length}: ${STEPS[step]}`, note, show: () => content });
  if (!view.can("plant") && me.can_make_first_account) {
    return card(0, "Welcome. Four short steps lead to your first figure. This account is the administrator's, and can add other people", firstAccountForm(view.redraw));
  }
  if (meters.length) return readingsStep(view, card);
  if (!view.can("plant")) return view.card({ show: () => empty("This site is not set up yet", "An energy manager or an administrator can do that.") });
  const base = await loadPlant();
  if (name === "New site" && base.version === 1) return card(1, "You can change all of this later, under Set up", await siteForm(view, base));
  card(2, "Start with the meter that your supplier bills. A file of its readings from the supplier's portal is enough", meterForm(view, base));
}

/** For each region, the latest factor of its grid. One for generation alone goes before a life-cycle one. */
async function gridFactors() {
  const { rows } = await get("/v1/factors", { q: "grid- electricity" });
  const offered = rows.filter(({ name, stored }) => !stored && name.startsWith("grid-"));
  const best = (factors) => factors.toSorted((a, b) => a.life_cycle - b.life_cycle || b.year - a.year)[0];
  return [...Map.groupBy(offered, ({ region }) => region).values()].map(best).sort((a, b) => a.region.localeCompare(b.region));
}

async function siteForm(view, base) {
  const grids = await gridFactors();
  const proposal = ({ name, region, value, unit, year }) => [name, `${region}: ${Math.round(unit === "kg/kWh" ? 1000 * value : value)} g CO₂e/kWh in ${year}`];
  const fields = [
    ...siteFields().map((field) => ({ ...field, required: true })),
    {
      name: "library",
      label: "Country",
      type: "select",
      options: grids.map(proposal),
      required: true,
      when: ({ own }) => !own,
      wide: true,
      help: "Its grid's average becomes your factor for electricity. For most countries that is an estimate over the life cycle, which the checklist will ask you to replace.",
    },
    { name: "own", label: "I have a factor for electricity, as from my supplier", type: "checkbox" },
    { name: "value", label: "Factor", unit: "g CO₂e/kWh", type: "number", required: true, when: ({ own }) => own },
    { name: "source", label: "Source", placeholder: "like Supplier's label", required: true, when: ({ own }) => own },
  ];

  async function onSubmit({ name, timezone, currency, library, value, source }) {
    const edits = [
      { op: "set", path: ["site"], value: { name, timezone, currency: currency.toUpperCase() } },
      { op: "append", path: ["factors"], value: { carrier: "electricity", ...(library ? { library } : { value, unit: "g/kWh", source }) } },
    ];
    await submitEdits(edits, fields, { base, depth: 1 });
    view.redraw();
  }

  return form({ fields, values: { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone }, submit: "Next", onSubmit });
}

function meterForm(view, base) {
  const short = { ...METER, fields: (...args) => METER.fields(...args).filter(({ name }) => FIRST_METER_FIELDS.includes(name)) };
  const { fields, values, onSubmit } = entryForm(short, base, { proposed: { name: "main", unit: "kWh" } });
  return [
    form({ fields, values, submit: "Next", onSubmit: (typed) => onSubmit(typed).then(view.redraw) }),
    muted("Have you a list of all your machines and meters? Import it under ", h("a", { href: view.link("meter-tree") }, "Meter tree"), "."),
  ];
}

function readingsStep(view, card) {
  const edit = h("a", { href: view.link("meter-tree", { edit: `meters/${view.plant.meters[0].name}` }) }, "edit the meter");
  card(3, "Your first figure appears here as soon as there are readings", h("p", {}, "Upload a file below, or let the meter send them. If your file has other values than you said, ", edit, " first."));
  if (view.can("write")) uploadCard(view, view.redraw);
  view.card({ title: "Or let the meter send them", show: () => firstSteps(view, { withUpload: false }) });
  follow("/v1/live/stream", view.signal, (live) => live.meters.some((meter) => meter.last_reading) && view.redraw(), () => {});
}
