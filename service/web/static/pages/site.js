// The site's name, time zone and currency, and its shifts.

import { MISSING } from "../lib/format.js";
import { loadPlant } from "../lib/plant-edit.js";
import { table } from "../lib/table.js";
import { editButton, listCard } from "../plant-forms/list.js";
import { dayName, daysOf, SHIFT, siteDialog } from "../plant-forms/site.js";

export default async function (view) {
  const base = await loadPlant();
  const { name, timezone, currency } = view.plant;
  const columns = [
    { key: "name", label: "Name" },
    { key: "timezone", label: "Time zone" },
    { key: "currency", label: "Currency" },
    { key: "retention", label: "Raw readings are kept for", show: (length) => length ?? "ever" },
  ];
  view.card({
    title: "The site",
    actions: editButton(view, "Edit the site", async () => siteDialog(await loadPlant())),
    show: () => table(columns, [{ ...base.current.site, name, timezone, currency }], { sortable: false }),
  });
  listCard(view, base, SHIFT, {
    title: "Shifts",
    note: "To compare carbon per part between shifts. They cannot overlap",
    none: "No shifts yet.",
    columns: [
      { key: "name", label: "Shift" },
      { key: "start", label: "Starts" },
      { key: "end", label: "Ends" },
      { label: "Days", show: (_, shift) => daysOf(shift).map(dayName).join(", ") || MISSING },
    ],
  });
}
