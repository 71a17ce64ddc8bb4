// The fields that say where a device with a topic and a format of its own sends a value.

import { lines } from "./values.js";

const FORMATS = [
  ["value", "A bare number"],
  ["json", "JSON"],
  ["shelly", "Shelly"],
  ["tasmota", "Tasmota"],
  ["zigbee2mqtt", "Zigbee2MQTT"],
  ["umh", "United Manufacturing Hub"],
  ["thingsboard", "ThingsBoard"],
  ["opcua", "OPC UA PubSub"],
  ["influx", "Influx line protocol"],
  ["kepware", "Kepware"],
  ["sparkplug", "Sparkplug B"],
];

/** For the source under `key`. Emptying the topic removes all of it. */
export function sourceFields(key, fold, help) {
  const topic = lines(`${key}.topic`);
  const when = (values) => Boolean(values[topic.name]?.length);
  const set = (entry, text) => (text?.trim() ? topic.set(entry, text) : delete entry[key]);
  return [
    { ...topic, set, keys: [key], label: "Topic", placeholder: "like tele/press1/SENSOR", fold, help },
    { name: `${key}.format`, label: "Format", type: "select", options: FORMATS, placeholder: "By default", when, fold, help: "By default JSON, or a bare number if there is no field." },
    { ...lines(`${key}.field`), label: "Field", placeholder: "like ENERGY.Total", when, fold, help: "Where the value is in the message." },
  ];
}
