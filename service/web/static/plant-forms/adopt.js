// Adopting a device that was found on an unclaimed topic, and storing the messages that it has sent so far.

import { post } from "../lib/api.js";
import { FieldError, formDialog } from "../lib/form.js";
import { number } from "../lib/format.js";
import { loadPlant } from "../lib/plant-edit.js";
import { muted, notice } from "../lib/ui.js";
import { submitEdits } from "./entry.js";
import { carrierField, KINDS } from "./meter.js";
import { listed, names } from "./values.js";

const STATES = "Its codes get their meaning in the machine's form, under Set up.";

const label = ({ name, entry }) => listed(entry.source.field).join(" + ") || name;

function fields(plant, meter, status) {
  const machine = {
    name: "machine",
    label: "Machine",
    suggestions: names(plant, "machines"),
    required: !meter,
    help: `Choose one, or type a name to add it.${status ? " It gets its status from this device." : ""}`,
  };
  if (!meter) return [machine];
  return [
    { name: "name", label: "Name of the meter", required: true },
    { name: "parent", label: "Behind the meter", type: "select", options: names(plant, "meters"), placeholder: "None: it is a main meter", help: "A sub-meter needs this, or its energy counts twice." },
    machine,
    { name: "kind", label: "Its values are", type: "select", options: KINDS, required: true },
    { name: "unit", label: "Unit", required: true, suggestions: ["kWh", "Wh", "kW", "W", "m3", "m3/h"], help: "As the device sends it." },
    { name: "interval", label: "Interval", required: true, placeholder: "15m", when: ({ kind }) => kind === "interval" },
    carrierField(plant),
  ];
}

/** The meters that can be the device's: a power signal comes along with the counter that it shapes. */
export function adoptable({ meters, machines }) {
  const own = meters.filter(({ name }) => !meters.some(({ entry }) => entry.shaped_by === name));
  const certain = own.filter((meter) => meter.certain);
  const choices = certain.length ? certain : own;
  if (!choices.length) return machines.map(({ name }) => ({ name, text: "Adopt…" }));
  return choices.map((meter) => ({ meter, name: meter.name, text: choices.length > 1 ? `Adopt ${label(meter)}…` : "Adopt…" }));
}

function editsFor(plant, device, meter, { name, machine, carrier, ...keys }) {
  const set = (path, value) => ({ op: "set", path, value });
  const [status] = device.machines;
  const edits = [];
  if (machine && !names(plant, "machines").includes(machine)) edits.push(set(["machines", machine], status?.entry ?? {}));
  else if (machine && status && !plant.machines[machine]?.source && !plant.machines[machine]?.sources?.status) {
    edits.push(set(["machines", machine], { ...status.entry, ...plant.machines[machine] }));
  } else if (!meter) throw new FieldError("machine", "This machine gets its status from another device already.");
  if (!meter) return edits;
  const shared = { machine, carrier: carrier === "electricity" ? undefined : carrier };
  const signal = keys.kind === "counter" && device.meters.find((each) => each.name === meter.entry.shaped_by);
  const shaped_by = signal ? `${name}-power` : undefined;
  if ([name, shaped_by].some((each) => names(plant, "meters").includes(each))) throw new FieldError("name", "There is a meter of that name already.");
  edits.push(set(["meters", name], { ...meter.entry, ...keys, ...shared, shaped_by }));
  if (signal) edits.push(set(["meters", shaped_by], { ...signal.entry, ...shared }));
  return edits;
}

/** Resolves to a notice of the outcome, or to undefined if it is cancelled. */
export async function adoptDialog(topic, device, meter) {
  const base = await loadPlant();
  const [status] = device.machines;
  const all = fields(base.current, meter, status);
  const title = `Adopt ${topic.topic}`;
  const edits = await formDialog({
    title,
    note: [
      meter && muted(`The value is ${label(meter)}.`, meter.entry.shaped_by && " The device's power is read too, to show when the energy was used."),
      meter?.notes.map((note) => notice("warn", note)),
      status && !status.certain && notice("warn", `${status.notes[0].split(": states")[0]}. ${STATES}`),
    ],
    fields: all,
    values: { ...meter?.entry, name: meter?.name, machine: status?.name, carrier: "electricity" },
    submit: "Adopt",
    async onSubmit(values) {
      const edits = editsFor(base.current, device, meter, values);
      await submitEdits(edits, all, { base, title, from: topic.first_seen.slice(0, 10) });
      return edits;
    },
  });
  if (!edits) return;
  const topics = [...new Set(edits.flatMap(({ value }) => listed(value.source?.topic)))];
  const { replayed, rejected } = await post("/v1/topics/replay", { topic: topics });
  const waited = `Messages that were waiting and are now read: ${number(replayed)}.`;
  return notice(rejected ? "warn" : "good", `Adopted. ${waited}`, rejected > 0 && " Some are among the rejected messages.");
}
