// Setting up the zones, processes and machines that energy is assigned to.

import { MISSING } from "../lib/format.js";
import { loadPlant } from "../lib/plant-edit.js";
import { badge } from "../lib/ui.js";
import { ALLOCATIONS, MACHINE, PROCESS, ZONE } from "../plant-forms/equipment.js";
import { editButton, labelIn, listCard } from "../plant-forms/list.js";
import { assetsDialog } from "../plant-forms/uploads.js";

export default async function (view) {
  const base = await loadPlant();
  const metersOf = Map.groupBy(view.plant.meters, (meter) => meter.machine);
  const energy = (_, { name, rated_power }) =>
    metersOf.get(name)?.map((meter) => meter.name).join(", ") ?? (rated_power ? "its rated power" : badge("no meter", "off"));
  listCard(view, base, ZONE, {
    title: "Zones",
    note: "Halls whose light, heating and air the processes share",
    none: "No zones yet. You need one only for energy that several processes share.",
    span: 6,
    columns: [
      { key: "name", label: "Zone" },
      { key: "allocate_by", label: "Shared by", show: (rule) => labelIn(ALLOCATIONS, rule) ?? MISSING },
    ],
  });
  listCard(view, base, PROCESS, {
    title: "Processes",
    note: "The steps that products go through",
    none: "No processes yet. A product's routing needs them.",
    span: 6,
    columns: [
      { key: "name", label: "Process" },
      { key: "zone", label: "Zone" },
      { key: "area_m2", label: "Area", unit: "m²" },
    ],
  });
  listCard(view, base, MACHINE, {
    title: "Machines",
    note: "Parts are booked on a machine. Give it its meter under Meter tree",
    none: "No machines yet. For a long list, import a table.",
    actions: editButton(view, "Import a table", assetsDialog),
    columns: [
      { key: "name", label: "Machine" },
      { key: "description", label: "Description" },
      { key: "process", label: "Works for", show: (process, { zone }) => process ?? zone ?? "the site" },
      { label: "Energy from", show: energy },
    ],
  });
}
