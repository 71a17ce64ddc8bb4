// The rules that raise alerts.

import { get, post, put, remove } from "../lib/api.js";
import { sendTest } from "../lib/channels.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { rowButton } from "../lib/people.js";
import { table } from "../lib/table.js";
import { badge, empty } from "../lib/ui.js";

const PERCENT = { name: "percent", label: "Above its usual by", unit: "%", type: "number", placeholder: "20" };
const KINDS = {
  silent_meter: {
    title: "A meter is silent",
    help: "It has stopped sending. Meters that stop together are one alert.",
    subjects: ["Meters", "Empty for all."],
    delay: 10,
  },
  left_on: {
    title: "A machine is left on",
    help: "It draws power while it is off, in standby or idle.",
    subjects: ["Machines", "Empty for all."],
    delay: 30,
    fields: [
      { name: "kw", label: "Drawing at least", unit: "kW", type: "number", placeholder: "1" },
      { name: "outside_shifts", label: "Only outside the shifts", type: "checkbox" },
    ],
  },
  peak: {
    title: "A peak is about to be set",
    help: "The running demand interval is heading above the peak so far, or above your limit.",
    subjects: ["Meters", "Empty for the main meter."],
    delay: 0,
    fields: [{ name: "kw", label: "Limit", unit: "kW", type: "number", help: "Empty for the peak so far." }],
  },
  base_load: {
    title: "The base load is above its usual",
    help: "Yesterday, against the same weekday of the last eight weeks.",
    subjects: ["Meters", "Empty for the main meter."],
    delay: 0,
    fields: [PERCENT],
  },
  energy_per_unit: {
    title: "The energy per unit is above its usual",
    help: "Yesterday, against the four weeks before.",
    subjects: ["Products", "Empty for all."],
    delay: 0,
    fields: [PERCENT],
  },
  target: { title: "A target is at risk", help: "This year's forecast misses it.", delay: 0 },
  service: {
    title: "Wattprint has a fault",
    help: "Such as a failed backup, a disk that is filling up, a stuck calculator, a lost broker, a refused plant file, or messages that don't get out.",
    delay: 5,
  },
};

export default function (view) {
  const load = async () => {
    const [rules, channels] = await Promise.all([view.get("/v1/alert-rules"), view.get("/v1/channels")]);
    const names = new Map(channels.rows.map(({ id, name }) => [id, name]));
    return rules.rows.map((rule) => ({ rule, name: rule.name, to: rule.channels.map((id) => names.get(id)).join(", ") }));
  };
  const buttons = (_, { rule }) => [
    rowButton("Test", rule.name, () => sendTest(rule.name, `/v1/alert-rules/${rule.id}/test`)),
    rowButton("Change", rule.name, () => edit(view, rule)),
    rowButton("Remove", rule.name, () => removeRule(view, rule)),
  ];
  const columns = [
    { key: "name", label: "Name" },
    view.can("plant") && { label: "Actions", show: buttons },
    { label: "Raised when", wide: true, show: (_, { rule }) => describe(rule) },
    { key: "to", label: "Sent to", show: (to) => to || "only the page" },
    { label: "Last check", wide: true, show: (_, { rule }) => lastCheck(rule) },
  ];
  view.card({
    title: "Alert rules",
    actions: view.can("plant") && h("button", { class: "primary", onclick: () => edit(view) }, "Add a rule"),
    load,
    show: (rows) =>
      rows.length
        ? table(columns, rows)
        : empty("No rules yet", "Start with one for silent meters, and one for Wattprint's own faults."),
  });
}

function describe({ kind, subjects, kw, percent, outside_shifts, delay_minutes }) {
  const parts = [
    KINDS[kind].title,
    subjects.length > 3 ? `${subjects.length} chosen` : subjects.join(", "),
    kw && `from ${kw} kW`,
    percent && `by ${percent} %`,
    outside_shifts && "outside the shifts",
    delay_minutes && `for ${delay_minutes} min`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function lastCheck({ enabled, checked, note }) {
  if (!enabled) return badge("off", "off");
  return [checked ? time(checked) : "not yet", note && h("div", { class: "muted" }, note)];
}

/** The fields that only this kind has. Names have a line each, since they may hold commas. */
function fieldsOf({ help, subjects, delay, fields = [] }) {
  return [
    { name: "about", label: "", wide: true, control: () => ({ element: help, isGroup: true, read() {} }) },
    subjects && { name: "subjects", label: subjects[0], type: "textarea", lines: 2, help: `One a line. ${subjects[1]}` },
    ...fields,
    { name: "delay_minutes", label: "Delay", unit: "min", type: "number", placeholder: `${delay}`, help: "For how long it must last." },
  ].filter(Boolean);
}

async function edit(view, rule) {
  const channels = (await get("/v1/channels")).rows.map(({ id, name }) => [id, name]);
  const kinds = Object.entries(KINDS);
  const fold = "Quiet hours and reminders";
  const saved = await formDialog({
    title: rule ? `Change ${rule.name}` : "Add a rule",
    fields: [
      !rule && { name: "kind", label: "Raise an alert when", type: "select", required: true, wide: true, options: kinds.map(([kind, { title }]) => [kind, title]) },
      { name: "name", label: "Name", help: "Optional." },
      ...kinds.flatMap(([kind, about]) =>
        fieldsOf(about).map((field) => ({ ...field, when: (values) => (rule ?? values).kind === kind })),
      ),
      {
        name: "channels",
        label: "Send to",
        type: "choices",
        options: channels,
        help: channels.length ? "With none, alerts appear only on the page." : "An administrator adds channels on the page Channels.",
      },
      { name: "quiet_from", label: "Quiet from", type: "time", fold, help: "Messages wait until the quiet hours end." },
      { name: "quiet_until", label: "Quiet until", type: "time", fold },
      { name: "quiet_weekends", label: "Quiet on Saturdays and Sundays", type: "checkbox", fold },
      { name: "remind_hours", label: "Remind every", unit: "h", type: "number", fold, help: "Until it is acknowledged. Empty for never." },
      { name: "all_clear", label: "Send an all-clear", type: "checkbox", fold },
      rule && { name: "enabled", label: "The rule is on", type: "checkbox" },
    ],
    values: rule
      ? { ...rule, subjects: rule.subjects.join("\n") }
      : { kind: "silent_meter", all_clear: true, channels: channels.length === 1 ? [channels[0][0]] : [] },
    onSubmit(values) {
      const { kind } = rule ?? values;
      const subjects = values.subjects?.split("\n").map((name) => name.trim()).filter(Boolean);
      const body = { kind, name: KINDS[kind].title, ...values, subjects };
      return rule ? put(`/v1/alert-rules/${rule.id}`, {}, body) : post("/v1/alert-rules", {}, body);
    },
  });
  if (saved) view.redraw();
}

async function removeRule(view, { id, name }) {
  const note = "Its open alerts are withdrawn, with no all-clear. Its past alerts stay.";
  if (await confirmDialog(`Remove ${name}?`, note, "Remove", () => remove(`/v1/alert-rules/${id}`))) view.redraw();
}
