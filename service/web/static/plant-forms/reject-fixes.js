// For each reason of a rejected message: what to do, and the forms that do it.

import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { loadPlant } from "../lib/plant-edit.js";
import { muted } from "../lib/ui.js";
import { entryDialog, submitEdits } from "./entry.js";
import { MACHINE } from "./equipment.js";
import { meterDialog } from "./meter.js";
import { sourceFields } from "./source.js";
import { isMap, lines, listed, names, put, valuesOf, withValues } from "./values.js";

const OWN_TOPIC = /^wattprint\/(meter|machine)s\/(.+)$/s;
const TIME_KEY = /^(ts|t|time|timestamp|date|datetime)$/i;
const IN_THE_PAST = "If you are asked when it applies, say that it corrects the past, so that the rejected messages are read too.";
const MORE = "More settings";
const NO_VALUE = "The device had no usable value then, so there is nothing to store.";
const SEND_TIME = "Have the device send its time. These cannot be placed in time, so upload a file for that period if you have one.";

export const ADVICE = {
  unknown_meter: "Add the meter, or say which meter is meant.",
  unknown_machine: "Add the machine, or say which machine is meant.",
  no_field: "Choose a field that the message has.",
  malformed: "Say where the value is in the message, or correct the device.",
  ambiguous: "Say which device or record is meant.",
  bad_time: "Say where the time is, or use the time of arrival. An amount also needs its interval.",
  bad_value: "If the value is elsewhere in the message, say where. Otherwise correct the device.",
  invalid: `${NO_VALUE} If it is a real reading, take it off the meter's list.`,
  bad_quality: `${NO_VALUE} If that quality is good enough, add it to those that pass.`,
  missing_phase: "Check the phases' topics and fields, and the device.",
  no_birth: "Restart the edge node, or let Wattprint ask for a birth. That helps only later messages.",
  unsubscribed: "Replay it, if a meter or machine still reads this topic.",
  retained: SEND_TIME,
  delayed: SEND_TIME,
  conflict: "The stored value stays. If it came from a wrong file, undo that import. Otherwise upload the right values, and replace it.",
  too_old: "That time is final, so it cannot be stored.",
  too_large: "Have the device send less at once.",
  too_many_names: "Check the machine's controller. If the names are right, accept the held names below.",
  refused: "Remove the cause, and replay it.",
  internal: "Please report this, and replay it after an update.",
};
const ABOUT_THE_SOURCE = ["no_field", "malformed", "ambiguous", "bad_time", "bad_value", "bad_quality", "missing_phase", "no_birth"];
const ABOUT_THE_METER = ["bad_time", "invalid"];

/** Pairs of a button's text and a function that opens its form, and resolves to whether the plant was changed. */
export function fixesFor(reject, plant) {
  const { reason, topic, read_by } = reject;
  const [, kind, name] = topic.match(OWN_TOPIC) ?? [];
  const exists = kind && plant[`${kind}s`].some((each) => each.name === name);
  if (reason.startsWith("unknown_")) {
    const add = () => (kind === "meter" ? meterDialog({ proposed: { name }, note: IN_THE_PAST }) : entryDialog(MACHINE, { proposed: { name }, note: IN_THE_PAST }));
    const same = plant[`${kind}s`]?.length > 0 && [`It is another ${kind}…`, () => sameDialog(kind, name, reject)];
    return exists || !kind ? [] : [[`Add the ${kind}…`, add], same].filter(Boolean);
  }
  const named = read_by.filter((reader) => reject.detail.includes(`${reader.kind} ${reader.name}`));
  const own = exists ? [{ kind, name, field: kind === "meter" ? "value" : "status" }] : [];
  const readers = [named, read_by, own].find((each) => each.length) ?? [];
  const of = (reader) => (readers.length > 1 ? ` for ${reader.name}${reader.kind === "machine" ? `'s ${reader.field}` : ""}` : "");
  return readers.flatMap((reader) =>
    [
      ABOUT_THE_SOURCE.includes(reason) && [`Say how to read it${of(reader)}…`, () => sourceDialog(reader, reject)],
      ABOUT_THE_METER.includes(reason) && reader.kind === "meter" && [`Edit the meter ${reader.name}…`, () => meterDialog({ name: reader.name, note: [reject.detail, ". ", IN_THE_PAST] })],
    ].filter(Boolean),
  );
}

/** The name that was sent becomes a former name, under which a device may go on sending. */
async function sameDialog(kind, sent, { detail }) {
  const [base, section] = [await loadPlant(), `${kind}s`];
  const title = `Which ${kind} is “${sent}”?`;
  const options = names(base.current, section);
  const fields = [{ name: "meant", label: `It is the ${kind}`, type: "select", options, required: true, help: "From now on it takes the messages for both names." }];
  function onSubmit({ meant }) {
    const entry = base.current[section][meant];
    const value = [...listed(entry?.formerly), sent];
    const edit = entry ? { path: [section, meant, "formerly"], value } : { path: [section, meant], value: { formerly: value } };
    return submitEdits([{ op: "set", ...edit }], fields, { base, title });
  }
  return formDialog({ title, note: IN_THE_PAST, fields, values: { meant: options.find((name) => detail.includes(`did you mean '${name}'`)) }, onSubmit });
}

/** The paths to the values in a JSON message, each with its value. */
function leaves(payload) {
  const step = (key) => (/^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key));
  const below = (data, path) => (isMap(data) ? Object.entries(data).flatMap(([key, value]) => below(value, [...path, step(key)])) : [[path.join("."), data]]);
  try {
    return below(JSON.parse(payload), []).filter(([path]) => path);
  } catch {
    return [];
  }
}

/** What the message suggests, for one on Wattprint's own topic. A field is proposed only if there is no choice. */
function proposedSource({ topic, payload }, field) {
  const found = leaves(payload);
  const time = found.find(([path]) => TIME_KEY.test(path.replaceAll("_", "")))?.[0];
  const values = found.filter(([path, value]) => path !== time && typeof value === (field === "value" ? "number" : "string")).map(([path]) => path);
  return { topic, field: values.includes(field) ? field : values.length === 1 ? values[0] : undefined, time };
}

function fields(paths) {
  const format = (values) => values["source.format"] ?? (values["source.field"]?.length ? "json" : "value");
  const formatIs = (...formats) => (values) => formats.includes(format(values));
  const [topic, formats, field] = sourceFields("source");
  const tags = {
    name: "source.tags",
    get: ({ source }) => Object.entries(source?.tags ?? {}).map((pair) => pair.join("=")).join(", "),
    set: (entry, text) => put(entry, "source.tags", text && Object.fromEntries(text.split(",").map((pair) => pair.split("=").map((part) => part.trim())))),
  };
  return [
    topic,
    formats,
    { ...field, help: paths.length ? `The message has: ${paths.slice(0, 30).join(", ")}` : field.help },
    { name: "source.time", label: "Field of the time", suggestions: paths, when: formatIs("json") },
    { name: "source.clock", label: "A value's time is", type: "select", options: [["device", "The one in the message"], ["received", "When it arrived"]], default: "device", required: true },
    { name: "source.device", label: "Device", when: formatIs("thingsboard", "opcua") },
    { name: "source.measurement", label: "Measurement", when: formatIs("influx") },
    { ...tags, label: "Tags", placeholder: "like line=1, phase=total", when: formatIs("influx") },
    { name: "source.rebirth", label: "Ask the edge node for a birth when one is missing", type: "checkbox", when: formatIs("sparkplug") },
    { name: "source.timezone", label: "Time zone of the device", placeholder: "The site's", fold: MORE },
    { name: "source.records", label: "List of records", help: "A JMESPath expression, like rows[?id=='m1'].", when: formatIs("json"), fold: MORE },
    { name: "source.quality", label: "Field of the quality", suggestions: paths, when: formatIs("json"), fold: MORE },
    { ...lines("source.good"), label: "Qualities that pass", help: "One a line.", when: formatIs("json"), fold: MORE },
  ];
}

async function sourceDialog({ kind, name, field }, reject) {
  const base = await loadPlant();
  const entry = base.current[`${kind}s`]?.[name];
  if (entry === undefined) throw new Error(`The ${kind} ${name} comes from a template. Correct that on the page Plant file.`);
  const keys = entry?.sources?.[field] ? ["sources", field] : ["source"];
  const start = { source: keys.reduce((data, key) => data?.[key], entry) ?? proposedSource(reject, field) };
  const all = fields(leaves(reject.payload).map(([path]) => path));
  const title = `How to read the messages for ${name}`;
  const path = [`${kind}s`, name];
  function onSubmit(values) {
    const { source = null } = withValues(all, start, values);
    const edit = entry ? { path: [...path, ...keys], value: source } : { path, value: { source } };
    return submitEdits([{ op: "set", ...edit }], all, { base, title });
  }
  const note = [h("p", {}, reject.detail), h("pre", {}, reject.payload), muted(IN_THE_PAST)];
  return formDialog({ title, note, fields: all, values: valuesOf(all, start), onSubmit });
}
