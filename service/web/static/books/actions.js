// The buttons of the pages on which the books are kept.

import { can, download } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { dialog } from "../lib/form.js";
import { failure, notice, warnings } from "../lib/ui.js";

export const REASON = { name: "reason", label: "Reason", wide: true, help: "It goes into the audit trail." };

export const segment = encodeURIComponent;

export const names = (things) => things.map(({ name }) => name);

export const counted = (count, thing) => `${count.toLocaleString("en-GB")} ${thing}${count === 1 ? "" : "s"}`;

/** A fault that no form has caught is shown in a dialog. `label` tells a screen reader which row it is for. */
export function button(text, action, label) {
  async function onclick({ currentTarget: element }) {
    if (element.ariaDisabled) return;
    element.ariaDisabled = "true";
    try {
      await action();
    } catch (error) {
      dialog(text, () => failure(error));
    } finally {
      element.ariaDisabled = null;
    }
  }
  return h("button", { type: "button", onclick, "aria-label": label }, text);
}

export const downloadButton = (text, file, path, params) => button(text, () => download(file, path, params), `${text}: ${file}`);

/** A table's column of buttons. */
export const actionColumn = (buttons) => ({ label: "Actions", show: (_, row) => h("div", { class: "controls row-actions" }, buttons(row)) });

/**
 * A card whose list is changed by buttons. `options(change)` gives those of the card. `change(scope, text, action,
 * label)` gives a button, if the person has that scope. `action` resolves to `{text, warnings}` once it has changed something.
 */
export function changingCard(view, options) {
  const outcome = h("div", { class: "stack outcome", role: "status", tabindex: -1 });
  const change = (scope, text, action, label) => can(scope) && button(text, async () => report(await action()), label);

  async function report(done) {
    if (!done) return;
    await card.reload();
    fill(outcome, notice("good", done.text), warnings(done.warnings));
    outcome.focus(); // the button may be gone
  }

  const { show, ...rest } = options(change);
  const card = view.card({ refresh: false, ...rest, show: (data) => [outcome, show(data)] });
  return card;
}
