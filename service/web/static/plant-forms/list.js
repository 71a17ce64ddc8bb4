// A card that lists a section of the plant, with buttons to add and to edit.

import { queryString } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { dialog } from "../lib/form.js";
import { table } from "../lib/table.js";
import { failure, muted } from "../lib/ui.js";
import { entryDialog } from "./entry.js";

/** Opens a dialog, and draws the page again if that has changed something. */
async function run(view, label, open) {
  try {
    if (await open()) view.redraw();
  } catch (error) {
    await dialog(label, () => failure(error));
  }
}

/** Only for those who may edit the plant. Its id gives it the focus back after the page is drawn again. */
export const editButton = (view, text, open, { label, scope = "plant", ...look } = {}) =>
  view.can(scope) && h("button", { type: "button", id: `button-${label ?? text}`, "aria-label": label, onclick: () => run(view, text, open), ...look }, text);

/** `?edit=meters/main` opens that form, and `?edit=meters/` an empty one. `open` gets the name, if there is one. */
export function openIfAsked(view, section, open) {
  const { edit, ...others } = view.params;
  if (!edit?.startsWith(`${section}/`) || !view.can("plant") || view.signal.aborted) return;
  history.replaceState(null, "", location.hash.split("?")[0] + queryString(others));
  run(view, "Edit", () => open(edit.slice(section.length + 1) || undefined));
}

export const entriesOf = (base, { section, expand = (entry) => entry }) =>
  Object.entries(base.current[section] ?? {}).map(([name, entry]) => ({ ...expand(entry || {}), name }));

/** `kind` is as for `entryDialog`. The first column is the name, which opens the form. `none` replaces an empty table. */
export function listCard(view, base, kind, { columns, rows = entriesOf(base, kind), none, actions, sortable, ...card }) {
  const open = (name) => entryDialog(kind, { name });
  const [first, ...others] = columns;
  const edit = (name) => editButton(view, name, () => open(name), { label: `Edit the ${kind.noun} ${name}`, class: "as-link" }) || name;
  const all = [{ ...first, show: (name, row) => first.show?.(edit(name), row) ?? edit(name) }, ...others];
  view.card({
    ...card,
    actions: [actions, editButton(view, `Add a ${kind.noun}`, open)],
    show: () => (rows.length ? table(all, rows, { sortable }) : muted(none)),
  });
  openIfAsked(view, kind.section, open);
}

/** The label of a stored choice. */
export const labelIn = (options, value) => options.find(([each]) => each === value)?.[1] ?? value;
