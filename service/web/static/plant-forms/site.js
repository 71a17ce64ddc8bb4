// The forms of the site and of a shift.

import { formDialog } from "../lib/form.js";
import { submitEdits } from "./entry.js";
import { listed, valuesOf, withValues } from "./values.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

export const siteFields = () => [
  { name: "name", label: "Name of the site", required: true, help: "It appears on reports." },
  { name: "timezone", label: "Time zone", type: "select", options: ["UTC", ...Intl.supportedValuesOf("timeZone")], required: true, help: "Days, months and shifts follow it." },
  { name: "currency", label: "Currency", suggestions: ["EUR", "USD", "GBP", "CHF", "PLN", "SEK", "INR", "CNY", "AUD", "CAD"], help: "Its three letters, like EUR." },
];

export function siteDialog(base) {
  const { site } = base.current;
  const help = "Like 400 days, and at least 35. Older readings are deleted for good, and their figures become final.";
  const fields = [...siteFields(), { name: "retention", label: "Keep raw readings for", placeholder: "For ever", help, fold: "More settings" }];
  const title = "Edit the site";
  const onSubmit = (values) => submitEdits([{ op: "set", path: ["site"], value: withValues(fields, site, values) }], fields, { base, title, depth: 1 });
  return formDialog({ title, fields, values: valuesOf(fields, site), onSubmit });
}

/** Of `mon-fri`, `sun-thu` or `[sat, sun]`. A shift that names none runs on all. */
export function daysOf({ days = DAYS }) {
  const named = listed(days).flatMap((text) => text.split(",")).flatMap((range) => {
    const [first, last = first] = range.split(/[-–]/).map((name) => DAYS.indexOf(name.trim().toLowerCase().slice(0, 3)));
    return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, step) => DAYS[(first + step) % 7]);
  });
  return DAYS.filter((day) => named.includes(day));
}

export const dayName = (day) => day[0].toUpperCase() + day.slice(1);

export const SHIFT = {
  section: "shifts",
  noun: "shift",
  rename: "replace",
  expand(shift) {
    if (typeof shift !== "string") return shift;
    const [start, end] = shift.split(/[-–]/).map((time) => time.trim());
    return { start, end };
  },
  fields: () => [
    { name: "start", label: "Starts at", placeholder: "like 06:00", required: true },
    { name: "end", label: "Ends at", placeholder: "like 14:00", required: true, help: "It may be on the next day." },
    { name: "days", label: "Days on which it starts", type: "choices", options: DAYS.map((day) => [day, dayName(day)]), get: daysOf, set: (shift, days) => (shift.days = days ?? []) },
  ],
};
