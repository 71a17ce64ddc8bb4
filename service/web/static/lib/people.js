// What the pages about people and keys share.

import { h } from "./dom.js";
import { dialog } from "./form.js";
import { copyButton } from "./ui.js";

/** Each role's title, and what it may do. */
export const ROLES = {
  viewer: ["Viewer", "Sees all figures, and runs studies."],
  operator: ["Operator", "Also enters bookings, events and readings, and acknowledges alerts."],
  energy_manager: ["Energy manager", "Also uploads files, keeps the books, edits the plant, and sees the audit trail."],
  administrator: ["Administrator", "Also manages people, keys and single sign-on."],
  auditor: ["Auditor", "Sees everything, with the audit trail, people and keys. Changes nothing."],
};

export const roleTitle = (role) => ROLES[role]?.[0] ?? "No access";

/** A small button in a table's row. `about` tells the rows' buttons apart for a screen reader. */
export const rowButton = (label, about, onclick) =>
  h("button", { class: "quiet", "aria-label": `${label}: ${about}`, onclick }, label);

/** Shows secrets that cannot be had again. Each is `[what it is, its text]`. */
export function showOnce(title, note, ...secrets) {
  const block = ([what, text]) => [
    h("pre", { "data-secret": what }, text),
    h(
      "div",
      {},
      copyButton(`Copy the ${what}`, () => text),
    ),
  ];
  return dialog(title, (close) =>
    h(
      "div",
      { class: "stack" },
      h("div", { class: "stack" }, note),
      secrets.filter(Boolean).map(block),
      h("div", {}, h("button", { class: "primary", onclick: () => close() }, "Done")),
    ),
  );
}
