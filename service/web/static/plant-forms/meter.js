// The forms of a meter and of a carrier.

import { topicRoot } from "../lib/sites.js";
import { entryDialog } from "./entry.js";
import { modbusFields } from "./modbus.js";
import { sourceFields } from "./source.js";
import { isTrue, lines, names, oneOf, put } from "./values.js";

const BUILT_IN_CARRIERS = ["electricity", "gas", "heat", "diesel", "compressed_air", "water"];
export const KINDS = [
  ["counter", "A running total"],
  ["interval", "An amount per interval"],
  ["power", "Power or flow"],
];
export const USES = [
  ["use", "Energy that is used"],
  ["solar", "Own solar power"],
  ["export", "Export to the grid"],
  ["storage", "A battery"],
  ["output_of", "Output of a boiler, engine or compressor"],
  ["recovered", "Energy recovered from a process"],
];
const FLAGS = ["solar", "export", "storage", "recovered"];
const TOPIC = "A device with its own MQTT topic";
const MORE = "More settings";

export const carriersOf = (plant) => [...new Set([...BUILT_IN_CARRIERS, ...names(plant, "carriers")])];
export const carrierField = (plant) => ({ name: "carrier", label: "Carrier", type: "select", options: carriersOf(plant), required: true, default: "electricity" });
export const useOf = (meter) => (meter.output_of ? "output_of" : (FLAGS.find((flag) => isTrue(meter[flag])) ?? "use"));

/** The meters that can feed this one: not itself, nor one below it. */
function possibleParents(plant, name) {
  const isBelow = (other) => other != null && (other === name || isBelow(plant.meters[other]?.parent));
  return names(plant, "meters").filter((other) => !isBelow(other));
}

const kindIs = (...kinds) => ({ kind }) => kinds.includes(kind);

function fields(plant, meter, name) {
  const powerMeters = names(plant, "meters").filter((other) => other !== name && plant.meters[other].kind === "power");
  return [
    { name: "description", label: "Description", placeholder: "like Main incomer" },
    { ...carrierField(plant), help: "What flows through it." },
    { name: "kind", label: "Its values are", type: "select", options: KINDS, required: true, help: "A running total only goes up. A supplier's load profile has an amount or a power for each interval." },
    { name: "unit", label: "Unit", required: true, suggestions: ["kWh", "Wh", "MWh", "kW", "W", "m3", "m3/h", "L", "therm", "kvarh"], help: "As the meter sends it." },
    { name: "interval", label: "Interval", when: kindIs("interval"), suggestions: ["15m", "30m", "1h", "1 day"], help: "Like 15m. Leave it empty if each row has a start and an end." },
    {
      name: "use",
      label: "It measures",
      type: "select",
      options: USES,
      required: true,
      default: "use",
      keys: FLAGS,
      get: useOf,
      set: (entry, use) => FLAGS.forEach((flag) => put(entry, flag, flag === use || undefined)),
      help: "For a boiler's gas, choose energy that is used, and the boiler below.",
    },
    { name: "output_of", label: "Output of", type: "select", options: names(plant, "machines"), required: true, when: ({ use }) => use === "output_of", help: "Add it as a machine first." },
    { name: "capacity", label: "Capacity", placeholder: "like 200 kWh", when: ({ use }) => use === "storage", help: "The most that it can give back. Values must be positive while it charges." },
    { name: "efficiency", label: "Round-trip efficiency", placeholder: "90 %", when: ({ use }) => use === "storage" },
    {
      name: "parent",
      label: "Behind the meter",
      type: "select",
      options: possibleParents(plant, name),
      placeholder: "None",
      help: "A main meter has none. A sub-meter needs it, or its energy counts twice. So do solar, export and batteries.",
    },
    {
      ...oneOf(plant, { machine: "machines", process: "processes", zone: "zones" }),
      name: "place",
      label: "Whose energy it is",
      placeholder: "As the meter above",
      help: "With none at all, it is the site's overhead.",
    },
    { name: "max_power", label: "Highest possible power", placeholder: "like 500 kW", help: "From the fuse or the nameplate. More than this is taken for a fault." },
    { name: "signed", label: "It can run backwards", type: "checkbox", help: "A net meter, or a battery's counter." },

    ...sourceFields("source", TOPIC, `Without one, it listens on ${topicRoot}meters/NAME. Write one a line for phases, which are added.`),
    ...modbusFields(meter, () => fields(plant, meter, name)),

    { name: "scale", label: "Multiplier", type: "number", placeholder: "1", fold: MORE, help: "A current transformer's ratio, or -1 for a clamp that is the wrong way round." },
    { name: "stamp", label: "A value's time is", type: "select", options: [["end", "The end of its interval"], ["start", "The start of its interval"]], default: "end", required: true, when: kindIs("interval"), fold: MORE },
    { name: "max_gap", label: "Longest normal gap", placeholder: "20m", when: kindIs("power", "counter"), fold: MORE, help: "Between two readings. Write none if it sends only when its value changes." },
    { name: "method", label: "Between readings, the power", type: "select", options: [["hold", "Stays at the last value"], ["linear", "Changes evenly"], ["average", "Was the next value, an average"]], default: "hold", required: true, when: kindIs("power"), fold: MORE },
    { name: "rollover", label: "Wraps to zero at", type: "number", when: kindIs("counter"), fold: MORE },
    { name: "resets", label: "Starts again from zero", type: "select", options: [["daily", "Each midnight"], ["any", "At any time"]], placeholder: "Never", when: kindIs("counter"), fold: MORE },
    { name: "shaped_by", label: "Shaped by", type: "select", options: powerMeters, when: kindIs("counter"), fold: MORE, help: "A power meter that says when the energy was used. It is not counted itself." },
    { name: "function", label: "Function", placeholder: "like coolant", fold: MORE, help: "If it always measures one function of its machine." },
    { name: "role", label: "Role in its process", type: "select", options: [["major", "Major"], ["auxiliary", "Auxiliary"]], fold: MORE },
    { name: "attributable", label: "In product footprints", type: "select", options: [["true", "Yes"], ["false", "No: offices or a tenant"]], placeholder: "As the meter above", fold: MORE },
    { ...lines("invalid"), label: "Values that mean “no reading”", placeholder: "like 65535", fold: MORE, help: "One a line." },
  ];
}

export const METER = { section: "meters", noun: "meter", fields, nameHelp: "A file's column of this name is read into it." };

/** `{name}` edits a meter. `{proposed: {name, kind, source, …}}` adds one. See `entryDialog`. */
export const meterDialog = (options) => entryDialog(METER, options);

export const CARRIER = {
  section: "carriers",
  noun: "carrier",
  rename: false,
  nameHelp: "Like steam, propane or wood.",
  fields: (plant) => [
    { name: "unit", label: "Counted in", suggestions: ["kWh", "m3", "L", "kg"], help: "By default, to suit its energy content or its first meter." },
    { name: "energy_content", label: "Energy content", placeholder: "like 10.4 kWh/m3", help: "From your bill. A fuel that is metered by volume or mass needs it." },
    {
      name: "made_by",
      label: "Made on site by",
      type: "select",
      options: [...new Set([...names(plant, "machines"), ...names(plant, "meters")])],
      placeholder: "Nothing: it is bought",
      help: "The boiler or compressor. Its energy then goes to those who draw this carrier, which needs no factor.",
    },
    { name: "buffered", label: "There is a buffer tank or an air receiver", type: "checkbox" },
    { name: "scope", label: "Scope in the inventory", type: "select", options: ["1", "2", "3"], placeholder: "As usual for it", fold: MORE },
  ],
};
