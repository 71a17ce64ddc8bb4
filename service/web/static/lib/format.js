// Figures and times as people read them, in the site's time zone and currency. Dates follow the browser's language.

// Numbers do not: beside the server's sentence with "1.413 kg", a German "1,41 kg" would seem a thousand times less.
const NUMBERS = "en-GB";

export const MISSING = "–";
export const site = { timezone: "UTC", currency: null };

/** Three significant digits, but never fewer than the whole number has. Missing is a dash, never 0. */
export function number(value) {
  if (value == null) return MISSING;
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (Math.abs(value) < 1e-9 ? 0 : value).toLocaleString(NUMBERS, digits);
}

/** Enough digits to check by hand. */
export const exact = (value) => value?.toLocaleString(NUMBERS, { maximumSignificantDigits: 6 }) ?? MISSING;

/** With all the digits of a meter's display. */
export const precise = (value) => value.toLocaleString(NUMBERS, { maximumSignificantDigits: 10 });

/** A difference, with its sign. */
export function signed(value, format = number) {
  if (value == null) return MISSING;
  return (value > 0 ? "+" : value < 0 ? "−" : "") + format(Math.abs(value));
}

export const amount = (value, unit) => (value == null ? MISSING : `${number(value)}\u00a0${unit}`);

/** Always with a decimal, for a share that is compared with a target: 19.6 % has not reached 20 %. */
export const finePercent = (share) =>
  share == null ? MISSING : `${(100 * share).toLocaleString(NUMBERS, { maximumFractionDigits: 1 })}\u00a0%`;

/** With a decimal near 0 and 100 %, where it matters. */
export function percent(share) {
  if (share == null) return MISSING;
  if (share > 1e-6 && share < 0.001) return "<\u00a00.1\u00a0%";
  const nearAnEnd = Math.abs(share) < 0.1 || (share > 0.99 && share < 1);
  return finePercent(nearAnEnd ? share : Math.round(100 * share) / 100);
}

export function money(value) {
  if (value == null) return MISSING;
  const places = Math.abs(value) >= 100 ? 0 : 2;
  const small = value !== 0 && Math.abs(value) < 0.1;
  const digits = small
    ? { maximumSignificantDigits: 2 }
    : { minimumFractionDigits: places, maximumFractionDigits: places };
  if (/^[A-Z]{3}$/.test(site.currency)) {
    return value.toLocaleString(NUMBERS, { style: "currency", currency: site.currency, ...digits });
  }
  return `${value.toLocaleString(NUMBERS, digits)} ${site.currency ?? ""}`.trim();
}

const local = (instant, options) =>
  new Date(instant).toLocaleString(undefined, { timeZone: site.timezone, ...options });
const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

export const clock = (instant) => local(instant, CLOCK);
export const day = (instant) => local(instant, { weekday: "short", day: "numeric", month: "short" });

/** With its year, unless that is this one. */
export function time(instant) {
  if (instant == null) return MISSING;
  const year = wallClock(instant).slice(0, 4) === wallClock(Date.now()).slice(0, 4) ? undefined : "numeric";
  return local(instant, { year, day: "numeric", month: "short", ...CLOCK });
}

const wallClocks = {};

/** `2026-03-02 09:00:00` on the site's clock. Plotly knows no time zones, so time axes take these. */
export function wallClock(instant) {
  const timeZone = site.timezone;
  wallClocks[timeZone] ??= new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
  return wallClocks[timeZone].format(new Date(instant));
}
