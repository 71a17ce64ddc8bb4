// Whether a page's period is closed. A closed month's figures are those that went out, so they come first.

import { get } from "./api.js";
import { h } from "./dom.js";
import { exact, signed, time } from "./format.js";
import { monthPeriod, monthsOf } from "./period.js";
import { muted, notice } from "./ui.js";

const MAX_LINKS = 12;

/**
 * `closings` are the latest versions of the closed months that the period touches. If it consists of closed months,
 * `period` names them as the API does.
 */
export async function closedState(view) {
  const { months, areWhole } = monthsOf(view.period);
  const latest = new Map((await get("/v1/periods", {}, view.signal)).rows.map((row) => [row.month, row]));
  const closings = months.filter((month) => latest.has(month)).map((month) => latest.get(month));
  const isClosed = areWhole && closings.length === months.length;
  return { closings, period: isClosed ? [...new Set([months[0], months.at(-1)])].join("..") : null };
}

/** Says who closed the period, and leads to all that has changed since. */
export function closedBy(view, { closings, period }) {
  const [{ version, closed, author }] = closings;
  const text = closings.length > 1 ? "Each month in its latest version." : `Version ${version}, closed ${time(closed)} by ${author}.`;
  return muted(`${text} `, h("a", { href: view.link("inventory", { pending: period }) }, "All that has changed since"));
}

/** For a period that has closed months in it, but is not closed itself. */
export function partlyClosed(view, page, { closings, period }) {
  if (period || !closings.length) return null;
  const links = closings
    .slice(-MAX_LINKS)
    .map(({ month }, i) => [
      i > 0 && ", ",
      h("a", { href: view.link(page, { ...view.params, pending: null, period: monthPeriod(month) }) }, month),
    ]);
  return notice("muted", "These are today's figures. They may differ from the closed ones of ", links, ".");
}

/** What a restatement would add to a figure, as text. */
export function pendingDifference(closed, today) {
  if (closed == null || today == null) return closed == today ? "none" : "unknown";
  const isSame = Math.abs(today - closed) <= 1e-9 * Math.max(1, Math.abs(closed));
  return isSame ? "none" : signed(Number((today - closed).toPrecision(3)), exact);
}
