// Colours come from theme.css, so that charts follow the theme.

const SERIES = 8;
const STATUSES = ["working", "setup", "idle", "standby", "off", "fault", "unknown"];

/** `color("idle")`, or `color("idle", 0.4)` for a see-through one. */
export function color(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  return `rgba(${red}, ${green}, ${blue}, ${opacity})`;
}

export const seriesColor = (index, opacity) => color(`series-${index % SERIES}`, opacity);

/** A plant's own status gets a colour from its name, so that it is the same on every page. */
export function statusColor(status, opacity) {
  if (status == null || STATUSES.includes(status)) return color(status ?? "unknown", opacity);
  return seriesColor(
    [...status].reduce((sum, letter) => sum + letter.codePointAt(0), 0),
    opacity,
  );
}

export function byStatus(first, second) {
  const rank = (status) => (STATUSES.includes(status) ? STATUSES.indexOf(status) : STATUSES.length);
  return rank(first) - rank(second);
}
