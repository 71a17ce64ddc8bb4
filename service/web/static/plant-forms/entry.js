// Adding, changing, renaming and removing one named entry of the plant.
//
// A kind of entry is `{section, noun, fields(plant, entry, name)}`. It may have `expand(written)` for an entry in short
// form, `nameHelp`, and `rename`: "formerly" (the default) keeps the history, "replace" has none to keep, false forbids it.

import { h } from "../lib/dom.js";
import { FieldError, formDialog } from "../lib/form.js";
import { editPlant, loadPlant } from "../lib/plant-edit.js";
import { names, valuesOf, withLabels, withValues } from "./values.js";

/** Keeps a form open without a message, after its review was cancelled. */
export const cancelled = () => Object.assign(new Error("Cancelled."), { shown: true });

/** `editPlant` for a form: an error appears at its field, in the form's words. `depth` is the length of the entry's path. */
export async function submitEdits(edits, fields, { depth = 2, ...options }) {
  function fieldOf(path) {
    const keys = path.slice(depth);
    const starts = keys.map((_, i) => keys.slice(0, keys.length - i).join("."));
    const exact = starts.map((start) => fields.find((field) => field?.name === start || field?.keys?.includes(start))).find(Boolean);
    return exact?.name ?? "";
  }
  try {
    return (await editPlant(edits, { quick: true, fieldOf, ...options })) ?? Promise.reject(cancelled());
  } catch (error) {
    const [{ path, message } = {}] = error.problem?.errors ?? [];
    const isOwn = path && edits.some((edit) => edit.path[0] === path[0] && (edit.op === "append" || depth < 2 || edit.path[1] === path[1]));
    const row = isOwn && path.length > depth + 1 && fields.some((field) => field?.name === error.field && field.type === "rows");
    const place = (keys) => `${keys.map((key) => (typeof key === "number" ? `no. ${key + 1}` : key)).join(" › ")}: `;
    if (isOwn) error.message = (row ? place(path.slice(depth + 1)) : "") + withLabels(message, fields);
    else if (path) Object.assign(error, { field: undefined, message: place(path) + message });
    throw error;
  }
}

/**
 * The options of `form` or `formDialog` for the entry `name`, or for a new one that starts as `proposed` (its `name`,
 * and keys as in the plant file). Its `onSubmit` resolves to `{name, entry, change}`.
 */
export function entryForm(kind, base, { name, proposed: { name: proposedName, ...proposed } = {}, from } = {}) {
  const { section, noun, expand = (entry) => entry, rename = "formerly" } = kind;
  const exists = names(base.current, section).includes(name);
  const entry = expand((exists && base.current[section][name]) || proposed);
  const own = kind.fields(base.current, entry, name);
  const help = exists && rename === "formerly" ? "A new name keeps the history, and devices may go on sending the old one." : kind.nameHelp;
  const fields = [(!name || rename) && { name: "name", label: "Name", required: true, help }, ...own];
  const title = name ? `Edit the ${noun} ${name}` : `Add a ${noun}`;

  async function onSubmit(values) {
    const newName = values.name ?? name;
    if (newName !== name && names(base.current, section).includes(newName)) throw new FieldError("name", `There is a ${noun} of that name already.`);
    if (/[/+#]/.test(newName)) throw new FieldError("name", "A name cannot have /, + or #.");
    const value = withValues(own, entry, values);
    const isChanged = !exists || JSON.stringify(value) !== JSON.stringify(entry);
    const set = (key) => ({ op: "set", path: [section, key], value });
    const path = [section, name];
    let edits = isChanged ? [set(exists ? name : newName)] : [];
    if (exists && newName !== name) edits = rename === "replace" ? [{ op: "remove", path }, set(newName)] : [...edits, { op: "rename", path, to: newName }];
    const change = edits.length ? await submitEdits(edits, fields, { base, title, from }) : undefined;
    return { name: newName, entry: value, change };
  }

  return { title, fields, values: { ...valuesOf(own, entry), name: name ?? proposedName }, onSubmit };
}

/** Opens that form. Resolves to `{name, entry, change}`, to `{removed: true}`, or to undefined if it is cancelled. */
export async function entryDialog(kind, options = {}) {
  const base = options.base ?? (await loadPlant());
  const { onSubmit, ...rest } = entryForm(kind, base, options);
  const path = [kind.section, options.name];
  const remove = names(base.current, kind.section).includes(options.name) && (() => removeEntry(path, base, `Remove the ${kind.noun} ${options.name}`));
  return dialogWithRemove({ ...rest, note: options.note ?? kind.note, onSubmit }, remove);
}

/** Always reviewed, also while there are no figures. */
export async function removeEntry(path, base, title) {
  try {
    await submitEdits([{ op: "remove", path }], [], { base, title, quick: false });
  } catch (error) {
    const users = error.problem?.errors?.filter(({ message }) => message.includes(`'${path[1]}'`)).map((each) => each.path.slice(0, 2).join(" › "));
    throw users?.length ? new Error(`It is still named by ${[...new Set(users)].join(", ")}. Change that first.`) : error;
  }
  return { removed: true };
}

/** A `formDialog` with a button Remove if there is an `onRemove`, whose errors appear in the form. */
export function dialogWithRemove({ onSubmit, ...options }, onRemove) {
  let isRemoval = false;
  function onclick({ target }) {
    isRemoval = true;
    target.form.dispatchEvent(new Event("submit", { cancelable: true })); // which skips the check for required fields
    isRemoval = false;
  }
  const actions = onRemove && h("button", { type: "button", class: "quiet", onclick }, "Remove it…");
  return formDialog({ ...options, actions, onSubmit: (values) => (isRemoval ? onRemove() : onSubmit(values)) });
}
