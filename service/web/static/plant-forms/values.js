// Between an entry of the plant and a form's values. Only what the user has changed is written, so that keys which the
// form does not show, and the spelling of those that it does, stay as they are.
//
// A field's `name` is its key, with dots for a path. It may have a `default`, which is shown but not written, and
// `get(entry)` with `set(entry, value, values)` if it stands for several keys. `keys` then lists them, for errors.

export const isTrue = (text) => /^(true|yes|on|1|y|t)$/i.test(text);
export const listed = (value) => [value ?? []].flat();
export const isMap = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const names = (plant, section) => Object.keys(plant[section] ?? {});

const at = (entry, name) => name.split(".").reduce((data, key) => data?.[key], entry) ?? undefined;

/** Undefined removes the key, and the map that is then empty. */
export function put(entry, name, value) {
  const [key, ...rest] = name.split(".");
  if (rest.length) {
    const inner = put(isMap(entry[key]) ? entry[key] : {}, rest.join("."), value);
    value = Object.keys(inner).length ? inner : undefined;
  }
  if (value === undefined) delete entry[key];
  else entry[key] = value;
  return entry;
}

const stored = (field, entry) => (field.get ? field.get(entry) : at(entry, field.name));

export function valuesOf(fields, entry) {
  function valueOf(field) {
    const value = stored(field, entry);
    if (field.type === "rows") return value?.map((row) => ({ ...valuesOf(field.fields, row), original: row }));
    return field.type === "checkbox" ? isTrue(value) : (value ?? field.default);
  }
  return Object.fromEntries(fields.filter(Boolean).map((field) => [field.name, valueOf(field)]));
}

/** A copy of the entry, with the values that differ from `valuesOf(fields, entry)`. */
export function withValues(fields, entry, values) {
  const [before, next] = [valuesOf(fields, entry), structuredClone(entry)];
  for (const field of fields.filter(Boolean)) {
    if (field.when && !field.when(before) && !field.when(values)) continue;
    let [old, value] = [before[field.name], values[field.name]];
    if (field.type === "rows") {
      old = stored(field, entry);
      value = value?.map((row) => withValues(field.fields, row.original ?? {}, row));
    }
    if (comparable(field, old) === comparable(field, value)) continue;
    if (isBlank(value) || value === field.default) value = undefined;
    if (field.set) field.set(next, value, values);
    else put(next, field.name, value);
  }
  return next;
}

const isBlank = (value) => value == null || value === false || value.length === 0;

function comparable({ type }, value) {
  if (isBlank(value)) return undefined;
  if (type === "number") return Number(value);
  if (typeof value === "string") return type === "textarea" ? value : value.replaceAll("\n", "").trim();
  return JSON.stringify(type === "choices" ? value.toSorted() : value);
}

/** A key that holds one text or a list of them, as one line each. */
export const lines = (name) => ({
  name,
  type: "textarea",
  lines: 1,
  get: (entry) => listed(at(entry, name)).join("\n"),
  set(entry, text) {
    const items = (text ?? "").split("\n").map((line) => line.trim()).filter(Boolean);
    put(entry, name, items.length > 1 ? items : items[0]);
  },
});

/** One choice among the entries of several sections, like `{machine: "machines", zone: "zones"}`. */
export const oneOf = (plant, sections) => ({
  type: "select",
  keys: Object.keys(sections),
  options: Object.entries(sections).flatMap(([key, section]) => names(plant, section).map((name) => [`${key}/${name}`, `${name} (${key})`])),
  get: (entry) => Object.keys(sections).map((key) => entry[key] && `${key}/${entry[key]}`).find(Boolean),
  set(entry, choice) {
    const [chosen, name] = choice?.split("/") ?? []; // no name has a slash
    for (const key of Object.keys(sections)) put(entry, key, key === chosen ? name : undefined);
  },
});

/** The service's messages name keys, like `max_power`. Here they get the labels that the form has for them. */
export function withLabels(message, fields) {
  return message.replace(/`(\w+)(?:: ([^`]+))?`/g, (written, key, value) => {
    const field = fields.find((each) => each?.name === key) ?? fields.find((each) => each?.keys?.includes(key));
    if (!field) return `“${written.slice(1, -1)}”`;
    const choice = field.options?.find((option) => option[0] === (value === "true" ? key : value))?.[1] ?? (value !== "true" && value);
    return `“${field.label}${choice ? `: ${choice}` : ""}”`;
  });
}

/** Rows as a map. A second row of the same name would replace the first without a word. */
export function byName(rows, key, valueOf) {
  const twice = rows.find((row, i) => rows.findIndex((other) => other[key] === row[key]) < i);
  if (twice) throw new Error(`“${twice[key]}” is listed twice. Remove or rename one.`);
  return Object.fromEntries(rows.map((row) => [row[key], valueOf(row)]));
}
