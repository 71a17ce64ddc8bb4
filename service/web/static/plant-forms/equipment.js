// The forms of a machine, a process and a zone.

import { topicRoot } from "../lib/sites.js";
import { carriersOf } from "./meter.js";
import { sourceFields } from "./source.js";
import { byName, isMap, listed, names, oneOf, put } from "./values.js";

const MORE = "More settings";
const RATED = "If it has no meter: its rated power";
const THRESHOLDS = "If it sends no status: the status from its power";
const TOPICS = "If it sends on MQTT topics of its own";
const SENT = [
  ["status", "Its status"],
  ["order", "The order"],
  ["product", "The product"],
  ["function", "The function"],
  ...["good", "scrap", "rework"].flatMap((kind) => [[kind, `New parts: ${kind}`], [`${kind}_total`, `Running total: ${kind}`]]),
];
const VOCABULARIES = [["mtconnect", "MTConnect"], ["packml", "PackML"], ["vdma", "VDMA"]];

export const MACHINE = {
  section: "machines",
  noun: "machine",
  nameHelp: "As your ERP or its controller names it.",
  fields(plant, machine, name) {
    const ownMeters = names(plant, "meters").filter((meter) => name && plant.meters[meter].machine === name);
    const power = (key, label, fold, more) => ({ name: key, label, fold, placeholder: "like 2.5 kW", ...more });
    const isRated = (values) => Boolean(values["rated_power.working"] ?? machine.rated_power);
    const hasThresholds = (values) => Boolean(values["thresholds.working"]);
    const setWorking = (entry, value) => put(entry, value ? "thresholds.working" : "thresholds", value);
    return [
      { name: "description", label: "Description", placeholder: "like Eccentric press" },
      {
        ...oneOf(plant, { process: "processes", zone: "zones" }),
        name: "place",
        label: "It works for",
        placeholder: "The site as a whole",
        help: "A process if it makes parts. A zone if it serves them all, as ventilation does. Neither for a boiler or compressor whose output is metered.",
      },
      power("rated_power.working", "Draws while working", RATED, { keys: ["rated_power"], help: "Its energy is then estimated from its status or its bookings." }),
      power("rated_power.idle", "Draws while idle", RATED),
      power("rated_power.standby", "Draws in standby", RATED),
      { name: "carrier", label: "Carrier", type: "select", options: carriersOf(plant), placeholder: "electricity, by default", when: isRated, fold: RATED },
      { name: "parent", label: "Behind the meter", type: "select", options: [...names(plant, "meters"), ["none", "No meter measures it"]], placeholder: "The only one that can feed it", when: isRated, fold: RATED },
      power("thresholds.working", "Working from", THRESHOLDS, { keys: ["thresholds"], set: setWorking }),
      power("thresholds.idle", "Idle from", THRESHOLDS, { when: hasThresholds }),
      power("thresholds.standby", "Standby from", THRESHOLDS, { when: hasThresholds, help: "Below it, the machine is off." }),
      { name: "thresholds.dwell", label: "A change must last", placeholder: "30s", when: hasThresholds, fold: THRESHOLDS },
      ownMeters.length > 1 && { name: "thresholds.meter", label: "By the meter", type: "select", options: ownMeters, when: hasThresholds, fold: THRESHOLDS },
      {
        name: "sources",
        label: "What it sends",
        type: "rows",
        add: "Add a value",
        fold: TOPICS,
        help: `Without these, it listens on ${topicRoot}machines/NAME.`,
        fields: [{ name: "sent", label: "Value", type: "select", options: SENT, required: true }, ...sourceFields("source")],
        get: ({ source, sources }) => Object.entries({ ...(source && { status: source }), ...sources }).map(([sent, each]) => ({ sent, source: each })),
        set(entry, rows = []) {
          const all = byName(rows, "sent", ({ source }) => source ?? {});
          if (entry.source) {
            put(entry, "source", all.status); // the short way to write the status's source
            delete all.status;
          }
          put(entry, "sources", Object.keys(all).length ? all : undefined);
        },
      },
      !isMap(machine.states) && { name: "states", label: "Its status names follow", type: "select", options: VOCABULARIES, placeholder: "No standard", fold: MORE },
      { name: "resets", label: "Its part counters start again", type: "select", options: [["daily", "Each midnight"], ["any", "At any time"]], placeholder: "Never", fold: MORE },
      !isMap(machine.split) && { name: "split", label: "With two outputs, split its fuel by", type: "select", options: [["efficiency", "Efficiency"], ["energy", "Energy"]], default: "efficiency", required: true, fold: MORE },
    ];
  },
};

export const PROCESS = {
  section: "processes",
  noun: "process",
  nameHelp: "A step that products go through, like stamping or painting.",
  fields: (plant, _, name) => [
    { name: "zone", label: "Zone", type: "select", options: names(plant, "zones"), placeholder: "None", help: "It carries a share of that zone's light and heating." },
    { name: "area_m2", label: "Floor area", unit: "m²", type: "number" },
    { name: "batch", label: "It counts a whole load at its end", type: "checkbox", help: "As a furnace does. The load's energy then goes with that count." },
    {
      name: "parts_from",
      label: "Parts are counted by",
      type: "select",
      options: [...names(plant, "machines").filter((machine) => name && plant.machines[machine]?.process === name), ["none", "Nobody: it counts no parts"]],
      placeholder: "All its machines, added up",
      help: "For machines in series, choose the last, or each part counts several times.",
      fold: MORE,
    },
    { name: "share_by", label: "Orders in one load share by", type: "select", options: [["units", "Units"], ["mass", "Mass"]], fold: MORE },
    { name: "theoretical_energy", label: "Energy per part in theory", placeholder: "like 0.05 kWh", fold: MORE },
  ],
};

export const ALLOCATIONS = [
  ["area", "Floor area"],
  ["run_time", "Run time"],
  ["direct_energy", "The processes' own energy"],
  ["shares", "Fixed shares"],
];

export const ZONE = {
  section: "zones",
  noun: "zone",
  nameHelp: "A hall or an area whose light, heating or air its processes share.",
  fields: (plant) => [
    {
      name: "allocate_by",
      label: "Share its energy by",
      type: "select",
      options: ALLOCATIONS,
      get: (zone) => zone.allocate_by?.replace(/[ -]/g, "_") ?? (zone.shares && "shares"),
      placeholder: "By default",
      help: "By default, by floor area if each process has one, and otherwise by their energy.",
    },
    { name: "attributable", label: "In product footprints", type: "select", options: [["true", "Yes"], ["false", "No: offices or a tenant"]], default: "true", required: true },
    {
      name: "shares",
      label: "Shares",
      type: "rows",
      add: "Add a share",
      when: ({ allocate_by }) => allocate_by === "shares",
      help: "They add up to 100, or to 1.",
      fields: [
        { name: "process", label: "Process", type: "select", options: names(plant, "processes"), required: true },
        { name: "share", label: "Share", type: "number", required: true },
      ],
      get: (zone) => Object.entries(zone.shares ?? {}).map(([process, share]) => ({ process, share })),
      set: (zone, rows) => put(zone, "shares", rows && byName(rows, "process", ({ share }) => share)),
    },
    { name: "serves", label: "It serves", type: "choices", options: names(plant, "processes"), get: (zone) => listed(zone.serves), help: "With none chosen: the processes in it.", fold: MORE },
  ],
};
