// The period that a page shows. It lives in the address, as a preset or as two of the site's dates.

import { h } from "./dom.js";
import { wallClock } from "./format.js";

const DAY_MS = 86_400_000;
const BUCKET_MS = 900_000;

const isoDate = (moment) => new Date(moment).toISOString().slice(0, 10);
export const addDays = (date, days) => isoDate(Date.parse(date) + days * DAY_MS);
const monthStart = (date) => `${date.slice(0, 8)}01`;
const monday = (date) => addDays(date, -((new Date(date).getUTCDay() + 6) % 7));
const isDate = (text) => /^2[01]\d\d-\d\d-\d\d$/.test(text) && !isNaN(Date.parse(text));

// Each gives its first and last day.
const PRESETS = {
  today: ["Today", (today) => [today, today]],
  yesterday: ["Yesterday", (today) => [addDays(today, -1), addDays(today, -1)]],
  "24h": ["Last 24 hours", (today) => [addDays(today, -1), today]],
  "7d": ["Last 7 days", (today) => [addDays(today, -6), today]],
  "last-week": ["Last week", (today) => [addDays(monday(today), -7), addDays(monday(today), -1)]],
  "30d": ["Last 30 days", (today) => [addDays(today, -29), today]],
  month: ["This month", (today) => [monthStart(today), today]],
  "last-month": ["Last month", (today) => [monthStart(addDays(monthStart(today), -1)), addDays(monthStart(today), -1)]],
  year: ["This year", (today) => [`${today.slice(0, 4)}-01-01`, today]],
};

/** `period` is a preset's name, or `2026-03-02..2026-03-08` with both days included. */
export function resolvePeriod(period, fallback) {
  const now = Date.now();
  const today = wallClock(now).slice(0, 10);
  const dates = (period ?? "").split("..");
  const custom = dates.length === 2 && dates.every(isDate);
  const name = custom ? "custom" : Object.hasOwn(PRESETS, period) ? period : fallback;
  const [first, last] = custom ? dates.sort() : PRESETS[name][1](today);
  const bucketEnd = Math.ceil(now / BUCKET_MS) * BUCKET_MS;
  const range =
    name === "24h"
      ? { from: new Date(bucketEnd - DAY_MS).toISOString(), to: new Date(bucketEnd).toISOString() }
      : { from: first, to: addDays(last, 1) };
  const days = (Date.parse(range.to) - Date.parse(range.from)) / DAY_MS;
  const label = custom ? `${first} to ${last}` : PRESETS[name][0];
  return { name, label, first, last, range, days };
}

/** A month like `2026-03`, as the address names a period. */
export const monthPeriod = (month) => `${month}-01..${addDays(monthStart(addDays(`${month}-01`, 31)), -1)}`;

/** The months like `2026-03` that a resolved period touches, and whether it has all of each. */
export function monthsOf({ name, first, last }) {
  const months = [];
  for (let day = monthStart(first); day <= last; day = monthStart(addDays(day, 31))) months.push(day.slice(0, 7));
  return { months, areWhole: name !== "24h" && first.endsWith("-01") && addDays(last, 1).endsWith("-01") };
}

export function periodPicker(period, onChange) {
  const [first, last] = [
    ["First day", period.first],
    ["Last day", period.last],
  ].map(([label, value]) =>
    h("input", { type: "date", "aria-label": label, value, min: "2000-01-01", max: "2199-12-31", required: true }),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    onChange(`${first.value}..${last.value}`);
  };
  const hidden = period.name !== "custom";
  const dates = h("form", { class: "controls", hidden, onsubmit }, first, last, h("button", { id: "dates" }, "Show"));
  const onchange = ({ target }) => (target.value === "custom" ? (dates.hidden = false) : onChange(target.value));
  const options = [...Object.entries(PRESETS), ["custom", ["Choose dates…"]]].map(([value, [label]]) =>
    h("option", { value, selected: value === period.name }, label),
  );
  return [h("select", { id: "period", "aria-label": "Period", onchange }, options), dates];
}
