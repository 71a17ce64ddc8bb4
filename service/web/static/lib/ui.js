// Small parts that pages are made of.

import { color, statusColor } from "./colors.js";
import { h } from "./dom.js";
import { explains } from "./explanation.js";
import { number, percent } from "./format.js";

export const muted = (...text) => h("p", { class: "muted" }, text);

export const unbroken = (text) => h("span", { class: "unbroken" }, text);

/** Headline figures: `{label, value, unit, note}`. A value is a number, null, text or an element. */
export function stats(...items) {
  const stat = ({ label, value, unit, note }) =>
    h(
      "div",
      {},
      h("dt", { class: "muted" }, label),
      h(
        "dd",
        { class: "figure" },
        typeof value === "number" || value == null ? number(value) : value,
        " ",
        value != null && unit && h("small", {}, unit),
      ),
      note && h("dd", { class: "muted" }, note),
    );
  return h("dl", { class: "stats" }, items.flat().filter(Boolean).map(stat));
}

/** `tone` is the name of a colour in theme.css, like good, warn, bad or off. */
export const badge = (text, tone) => h("span", { class: "badge", style: { "--tint": color(tone) } }, text);

export const statusBadge = (status) =>
  h("span", { class: "badge", style: { "--tint": statusColor(status) } }, status ?? "unknown");

/** A live machine's status. The last one that it sent says nothing about the present once it is silent. */
export const statusNow = ({ status, silent }) => (silent ? badge("no data", "unknown") : statusBadge(status));

/** A thin bar under a name, `share` of its cell wide. */
export const bar = (share, tone) =>
  h("span", { class: "bar", style: { width: `${100 * Math.max(0, share || 0)}%`, "--tint": color(tone) } });

export const notice = (tone, ...text) => h("div", { class: `notice ${tone}`, role: tone === "bad" && "alert" }, text);

export const failure = (error) => notice("bad", error.message);

/** Says that there is nothing to show, and what to do about it. */
export const empty = (title, ...advice) => h("div", { class: "empty" }, h("h3", {}, title), muted(advice));

/** For such advice: a link to the page `path` under Set up. With `section`, it opens the form of a new entry. */
export const setUpLink = (text, path, section) => h("a", { href: `#/${path}${section ? `?edit=${section}/` : ""}` }, text);

/** The API's warnings. Several are folded away behind their number. */
export function warnings(messages) {
  const all = [...new Set(messages ?? [])];
  if (all.length < 2) return all.map((message) => notice("warn", message));
  const list = h(
    "ul",
    {},
    all.map((message) => h("li", {}, message)),
  );
  return notice("warn", h("details", {}, h("summary", {}, `${all.length} warnings about these figures`), list));
}

/** `text`, which shows `why` when it is pointed at, tapped or chosen by keyboard. */
export const explained = (text, why) =>
  explains(h("button", { type: "button", class: "explained", title: why }, text), why);

export const estimate = (text, why = "An estimate") => explained(h("span", { class: "estimate" }, `≈ ${text}`), why);

const estimatedShare = ({ kwh, estimated_kwh }) => Math.min(1, Math.abs(estimated_kwh / kwh));

/** Whether 2 % or more of a row's energy is estimated. */
export const isEstimate = (row) => estimatedShare(row) >= 0.02;

/** The text of one of a row's figures, marked if the row is an estimate. */
export const marked = (text, row) =>
  isEstimate(row) ? estimate(text, `${percent(estimatedShare(row))} of this is estimated`) : text;

export const isPartial = (share) => share != null && share < 0.995;

export const coverage = (share) => h("span", { class: isPartial(share) && "warn" }, percent(share));

export const field = (label, control) => h("label", { class: "field" }, h("span", { class: "muted" }, label), control);

/** `options` are values, or pairs of a value and its label. */
export function select(label, options, chosen, onChange) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return h(
    "select",
    { id: `choose-${label}`, "aria-label": label, onchange: onChange && (({ target }) => onChange(target.value)) },
    pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

/** Copies `text()`. Browsers give no clipboard to a page on plain HTTP, as on most plant networks: there it is shown. */
export function copyButton(label, text) {
  const onclick = async ({ target }) => {
    try {
      await navigator.clipboard.writeText(text());
      target.textContent = "Copied";
      setTimeout(() => (target.textContent = label), 2000);
    } catch {
      prompt("Copy this:", text());
    }
  };
  return h("button", { type: "button", class: "quiet", onclick }, label);
}
