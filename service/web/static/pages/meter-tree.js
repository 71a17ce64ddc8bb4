// Setting up the meters, and the carriers that they measure.

import { h } from "../lib/dom.js";
import { loadPlant } from "../lib/plant-edit.js";
import { unbroken } from "../lib/ui.js";
import { editButton, entriesOf, labelIn, listCard } from "../plant-forms/list.js";
import { CARRIER, METER, useOf, USES } from "../plant-forms/meter.js";
import { assetsDialog } from "../plant-forms/uploads.js";
import { listed } from "../plant-forms/values.js";

const VALUES = { counter: "running total", interval: "per interval", power: "rate" };

export default async function (view) {
  const base = await loadPlant();
  const meters = entriesOf(base, METER);
  const below = Map.groupBy(meters, (meter) => meter.parent ?? null);
  const branch = (parent, depth) => (below.get(parent) ?? []).flatMap((meter) => [{ ...meter, depth }, ...branch(meter.name, depth + 1)]);
  const name = (text, { depth, description }) =>
    h("div", { class: depth > 0 && "branch", style: { "--depth": depth } }, unbroken(text), " ", h("span", { class: "muted" }, description));
  listCard(view, base, METER, {
    title: "Meters and what feeds them",
    note: "The meters at the top add up to the site. A sub-meter is taken off the meter above it, so nothing counts twice",
    none: "No meters yet. Start with the one that your supplier bills.",
    actions: editButton(view, "Import a table", assetsDialog),
    rows: branch(null, 0),
    sortable: false,
    columns: [
      { key: "name", label: "Meter", show: name },
      { label: "Measures", show: (_, meter) => measured(meter) },
      { label: "Values", show: (_, { kind, unit, scale }) => `${unit}, ${VALUES[kind]}${scale ? `, × ${scale}` : ""}` },
      { label: "Own topic", show: (_, { source }) => source && h("code", {}, listed(source.topic).join(", ")) },
    ],
  });

  const declared = new Map(entriesOf(base, CARRIER).map((carrier) => [carrier.name, carrier]));
  const used = new Set([...meters.map(({ carrier }) => carrier ?? "electricity"), ...declared.keys()]);
  listCard(view, base, CARRIER, {
    title: "Carriers",
    note: "Give a fuel its energy content, and say which boiler or compressor makes your heat or air",
    none: "The carriers of your meters appear here.",
    rows: [...used].map((carrier) => declared.get(carrier) ?? { name: carrier }),
    columns: [
      { key: "name", label: "Carrier" },
      { key: "energy_content", label: "Energy content" },
      { key: "made_by", label: "Made on site by" },
    ],
  });
}

function measured(meter) {
  const { carrier = "electricity", output_of, machine, process, zone } = meter;
  if (output_of) return `${carrier} from ${output_of}`;
  const whose = machine ?? process ?? zone;
  return useOf(meter) === "use" ? `${carrier}${whose ? ` for ${whose}` : ""}` : labelIn(USES, useOf(meter));
}
