// Forms from a list of fields, and the dialogs that hold them.

import { fill, h } from "./dom.js";
import { failure, notice } from "./ui.js";

let lastId = 0;

/** Thrown by an `onSubmit` to show the message at the field of that name. */
export class FieldError extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

/**
 * A field is `{name, label, type, required, default, help, placeholder, unit, options, suggestions, when}`. Beside the types of
 * <input> there are "select" and "choices" (one or several of `options`: values, or pairs of a value and its label),
 * "textarea", and "rows" (a list whose items have `fields` of their own). `when(values)` shows a field only at times.
 * Fields with the same `fold` are folded away under that title. `control(field, value, attributes)` replaces a type.
 * Rows can be `ordered`. The `original` of a row's values is handed back with it, wherever the row has moved.
 *
 * `onSubmit(values)` gets the fields that are shown and filled in. What it throws or returns appears in the form.
 */
export function form({ fields, values = {}, submit = "Save", onSubmit, actions, danger }) {
  const group = fieldGroup(fields, values);
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  const button = h("button", { class: danger ? "primary danger" : "primary" }, submit);

  async function onsubmit(event) {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true"; // `disabled` would drop the keyboard focus
    fill(outcome);
    try {
      const result = await onSubmit(group.read());
      if (result instanceof Node) fill(outcome, result);
      else if (typeof result === "string") fill(outcome, notice("good", result));
    } catch (error) {
      if (!error.shown && !group.showError(error)) fill(outcome, failure(error));
    } finally {
      button.ariaDisabled = null;
    }
  }

  const buttons = h("div", { class: "controls" }, button, actions);
  return h("form", { class: "stack", onsubmit }, group.element, outcome, buttons);
}

/** Opens a modal dialog. `content(close)` gives what it holds. Resolves to what `close` was given, if anything. */
export function dialog(title, content) {
  return new Promise((resolve) => {
    let result;
    const close = (value) => {
      result = value;
      element.close();
    };
    const leave = () => close();
    const onclose = () => {
      element.remove();
      removeEventListener("popstate", leave);
      resolve(result);
    };
    const cross = h("button", { type: "button", class: "quiet", "aria-label": "Close", onclick: () => close() }, "✕");
    const header = h("header", {}, h("h2", {}, title), cross);
    const element = h("dialog", { class: "card", "aria-label": title, onclose }, header, content(close));
    document.body.append(element);
    addEventListener("popstate", leave); // the address has changed
    element.showModal();
    element.querySelector(":is(input, select, textarea):enabled")?.focus();
  });
}

/** A `form` in a dialog, below `note`. Resolves to what `onSubmit` returned, or true; or to undefined if cancelled.
 * If `onSubmit` returns false, as when a second dialog was cancelled, the form stays open. */
export function formDialog({ title, note, onSubmit, ...options }) {
  return dialog(title, (close) => [
    note && h("div", { class: "note" }, note),
    form({
      ...options,
      async onSubmit(values) {
        const result = await onSubmit(values);
        if (result !== false) close(result ?? true);
      },
      actions: [h("button", { type: "button", onclick: () => close() }, "Cancel"), options.actions],
    }),
  ]);
}

/** Asks before `onConfirm` does something that is hard to take back. */
export const confirmDialog = (title, note, submit, onConfirm) =>
  formDialog({ title, note, submit, fields: [], danger: true, onSubmit: onConfirm });

function fieldGroup(fields, values) {
  const all = fields.filter(Boolean).map((field) => labelled(field, values?.[field.name] ?? field.default));
  const element = h(
    "div",
    { class: "fields", oninput: showOrHide, hidden: !all.length },
    all.filter(({ field }) => !field.fold).map((each) => each.element),
    [...new Set(all.map(({ field }) => field.fold))].filter(Boolean).map(folded),
  );

  function folded(title) {
    const inside = all.filter(({ field }) => field.fold === title).map((each) => each.element);
    const details = h("details", {}, h("summary", {}, title), h("div", { class: "fields" }, inside));
    details.addEventListener("invalid", () => (details.open = true), true);
    return details;
  }

  function showOrHide() {
    const typed = Object.fromEntries(all.map(({ field, typed }) => [field.name, typed()]));
    for (const { field, element } of all) element.hidden = element.disabled = Boolean(field.when && !field.when(typed));
  }

  showOrHide();
  const shown = () => all.filter((each) => !each.element.hidden);
  return {
    element,
    read: () =>
      Object.fromEntries(
        shown()
          .map((each) => [each.field.name, each.read()])
          .filter(([, value]) => value !== undefined),
      ),
    showError: (error) => shown().find(({ field }) => field.name === error.field)?.showError(error) ?? false,
  };
}

/** A fieldset, since one that is disabled keeps the browser from requiring its hidden input. */
function labelled(field, value) {
  const id = `field-${++lastId}`;
  const attributes = { id, name: field.name, required: field.required, "aria-describedby": `${id}-help` };
  const control = (field.control ?? CONTROLS[field.type] ?? input)(field, value, attributes);
  const text = [field.label, field.unit ? ` (${field.unit})` : null];
  const label = control.isGroup ? h("legend", {}, text) : h("label", { for: id }, text);
  const problem = h("div", { class: "bad", role: "alert" });
  const help = h("div", { id: `${id}-help`, class: "muted" }, field.help, problem);
  const role = !control.isGroup && "none";
  const element = h("fieldset", { class: `field ${field.type ?? "text"}${field.wide ? " wide" : ""}`, role }, label, control.element, help);

  const first = () => element.querySelector("input, select, textarea, button");

  function showError(error) {
    fill(problem, error.message);
    element.closest("details")?.setAttribute("open", "");
    first()?.setAttribute("aria-invalid", "true");
    first()?.focus();
    problem.scrollIntoView({ block: "nearest" });
    return (error.shown = true);
  }

  function read() {
    fill(problem);
    first()?.removeAttribute("aria-invalid");
    try {
      return control.read();
    } catch (error) {
      if (!error.shown) showError(error);
      throw error;
    }
  }

  return { field, element, read, showError, typed: control.typed ?? control.read };
}

const pairs = (options) => options.map((option) => (Array.isArray(option) ? option : [option, option]));

function input({ type, placeholder, suggestions, autocomplete, accept }, value, attributes) {
  const options = suggestions?.map((value) => h("option", { value }));
  const list = options && h("datalist", { id: `${attributes.id}-list` }, options);
  const element = h("input", { ...attributes, type, value, placeholder, autocomplete, accept, list: list?.id });
  const text = () => (type === "password" ? element.value : element.value.trim());
  return { element: [element, list], read: () => (type === "file" ? element.files[0] : text() || undefined) };
}

/** Takes a decimal point or a decimal comma, but nothing that may be a thousands separator. */
export function parseNumber(text) {
  const digits = text.replace(/\s/g, "").replace("−", "-");
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(digits)) {
    const [whole, fraction] = [digits.replace(",", ""), Number(digits.replace(",", "."))];
    throw new Error(`“${text}” can be read in two ways. Write ${whole}, or ${fraction} if the comma is a decimal one.`);
  }
  if (!/^-?(\d+[.,]?\d*|[.,]\d+)(e-?\d+)?$/i.test(digits)) throw new Error("Write a number, like 1250.5.");
  return Number(digits.replace(",", "."));
}

const CONTROLS = {
  // Not <input type="number">, which reads a comma by the browser's language and changes when the wheel turns.
  number(field, value, attributes) {
    const text = input({ ...field, type: "text" }, value, { ...attributes, spellcheck: "false" });
    return { element: text.element, typed: text.read, read: () => text.read() && parseNumber(text.read()) };
  },

  checkbox(_, checked, attributes) {
    const element = h("input", { ...attributes, type: "checkbox", checked });
    return { element, read: () => element.checked };
  },

  textarea({ placeholder, lines }, value, attributes) {
    const element = h("textarea", { ...attributes, placeholder, rows: lines ?? 4 }, value);
    return { element, read: () => element.value || undefined };
  },

  select({ options, placeholder, required }, value, attributes) {
    const all = pairs(options);
    // A stored value that is not on offer must survive the form.
    if (value != null && !all.some(([each]) => each === value)) all.unshift([value, value]);
    if (!required || value == null) all.unshift([undefined, placeholder ?? ""]);
    const option = ([each, text]) => h("option", { value: each ?? "", selected: each === value }, text);
    const element = h("select", attributes, all.map(option));
    return { element, read: () => all[element.selectedIndex][0] };
  },

  choices({ options }, values) {
    const all = pairs(options);
    const boxes = all.map(([value]) => h("input", { type: "checkbox", checked: values?.includes(value) }));
    const labels = all.map(([, text], i) => h("label", {}, boxes[i], " ", text));
    const read = () => all.filter((_, i) => boxes[i].checked).map(([value]) => value);
    return { element: h("div", { class: "controls" }, labels), isGroup: true, read };
  },

  rows({ fields, add: addLabel, ordered }, values) {
    const readers = new WeakMap(); // by a row's element
    const list = h("div", { class: "stack" });

    function add(value) {
      const group = fieldGroup(fields, value);
      const onclick = () => {
        row.remove();
        button.focus();
      };
      const remove = h("button", { type: "button", class: "quiet", onclick }, "Remove");
      const moveUp = () => row.previousSibling && row.after(row.previousSibling); // the row itself keeps the focus
      const up = ordered && h("button", { type: "button", class: "quiet", onclick: moveUp }, "Move up");
      const row = h("div", { class: "row" }, group.element, h("div", { class: "row-buttons" }, remove, up));
      readers.set(row, () => ({ ...group.read(), ...(value.original && { original: value.original }) }));
      list.append(row);
      return row;
    }

    values?.forEach((value) => add(value));
    const onclick = () => add({}).querySelector("input, select, textarea").focus();
    const button = h("button", { type: "button", onclick }, addLabel ?? "Add a row");
    const read = () => [...list.children].map((row) => readers.get(row)());
    return { element: [list, h("div", {}, button)], isGroup: true, typed: () => [...list.children], read };
  },
};
