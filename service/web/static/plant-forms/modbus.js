// The fields of a meter that Wattprint reads over Modbus, and its test read.

import { post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { parseNumber } from "../lib/form.js";
import { precise } from "../lib/format.js";
import { failure, muted, notice } from "../lib/ui.js";
import { lines, put, withLabels, withValues } from "./values.js";

const CONNECTIONS = [
  ["tcp", "Modbus TCP"],
  ["rtu", "Modbus RTU through a network converter"],
  ["serial", "Modbus RTU on a serial port"],
];
const PROFILES = [
  ["abb-b23", "ABB B23"],
  ["carlo-gavazzi-em24", "Carlo Gavazzi EM24 DIN (RS-485)"],
  ["carlo-gavazzi-em24-e1", "Carlo Gavazzi EM24 E1 (Ethernet)"],
  ["carlo-gavazzi-em340", "Carlo Gavazzi EM340 and EM300 series"],
  ["eastron-sdm630", "Eastron SDM630"],
  ["janitza-umg", "Janitza UMG (registers from 19000)"],
  ["schneider-iem3000", "Schneider iEM3000"],
  ["schneider-pm5100", "Schneider PM5100 and PM5000 series"],
  ["siemens-pac2200", "Siemens PAC2200"],
  ["siemens-pac3200", "Siemens PAC3200"],
];
const QUANTITIES = [
  ["import", "Imported energy"],
  ["export", "Exported energy"],
  ["net", "Import less export"],
  ["power", "Power"],
  ["reactive_import", "Imported reactive energy"],
  ["reactive_export", "Exported reactive energy"],
];
const TYPES = ["float32", "float64", "int16", "uint16", "int32", "uint32", "int64", "uint64"];
const OWN = "own";

const over = (...connections) => (values) => connections.includes(values["modbus.connection"]);
const isPolled = over("tcp", "rtu", "serial");
const [onNetwork, onSerial] = [over("tcp", "rtu"), over("serial")];
const isOwn = (values) => isPolled(values) && values["modbus.profile"] === OWN;

/** `allFields()` gives the whole form's, since a test read also needs the meter's kind and unit. */
export function modbusFields(meter, allFields) {
  return [
    {
      name: "modbus.connection",
      label: "Connection",
      type: "select",
      options: CONNECTIONS,
      placeholder: "Not Modbus",
      keys: ["modbus", "modbus.framing"],
      get: ({ modbus }) => (modbus ? (modbus.serial ? "serial" : (modbus.framing ?? "tcp")) : undefined),
      set: (entry, chosen) => (chosen ? put(entry, "modbus.framing", chosen === "rtu" ? chosen : undefined) : delete entry.modbus),
      help: "Wattprint only reads, and only the address that you enter.",
    },
    { name: "modbus.host", label: "Host", required: true, placeholder: "like 192.0.2.10", when: onNetwork, help: "The meter's or the gateway's address." },
    { name: "modbus.port", label: "Port", placeholder: "502", when: onNetwork },
    { name: "modbus.serial", label: "Serial port", required: true, placeholder: "like /dev/ttyUSB0", when: onSerial },
    { name: "modbus.baud", label: "Baud rate", placeholder: "9600", suggestions: ["9600", "19200", "38400"], when: onSerial },
    { name: "modbus.parity", label: "Parity", type: "select", options: ["none", "even", "odd"], default: "none", required: true, when: onSerial },
    { name: "modbus.stop_bits", label: "Stop bits", type: "select", options: ["1", "2"], default: "1", required: true, when: onSerial },
    { name: "modbus.device_id", label: "Device id", placeholder: "1", when: isPolled, help: "Also called unit id or slave address." },
    {
      name: "modbus.profile",
      label: "Model",
      type: "select",
      options: [...PROFILES, [OWN, "Another: enter its register"]],
      required: true,
      when: isPolled,
      keys: ["modbus.register"],
      get: ({ modbus }) => (modbus?.register ? OWN : modbus?.profile),
      set(entry, chosen) {
        put(entry, "modbus.profile", chosen === OWN ? undefined : chosen);
        if (chosen !== OWN) put(entry, "modbus.register", undefined);
      },
    },
    { name: "modbus.quantity", label: "Value to read", type: "select", options: QUANTITIES, placeholder: "To suit this meter", when: (values) => isPolled(values) && !isOwn(values) },
    { name: "modbus.register.address", label: "Register address", required: true, placeholder: "like 72 or 0x0048", when: isOwn, help: "Counted from 0. A manual's 30073 or 40073 is usually 72." },
    { name: "modbus.register.function", label: "Register table", type: "select", options: [["3", "Holding (function 3)"], ["4", "Input (function 4)"]], required: true, when: isOwn },
    { name: "modbus.register.type", label: "Data type", type: "select", options: TYPES, required: true, when: isOwn },
    { name: "modbus.register.word_order", label: "Word order", type: "select", options: ["high first", "low first"], default: "high first", required: true, when: isOwn },
    { name: "modbus.register.scale", label: "One step is", type: "number", placeholder: "1", when: isOwn, help: "In the meter's unit: 0.1 if the register counts tenths." },
    { ...lines("modbus.register.no_value"), label: "Markers for “no value”", placeholder: "like 0xFFFF", when: isOwn, help: "One a line." },
    { name: "modbus.every", label: "Read every", placeholder: "10s", when: isPolled },
    { name: "modbus.timeout", label: "Wait for an answer", placeholder: "2s", when: isPolled },
    { name: "modbus.poller", label: "Read by the poller", placeholder: "The service itself", when: isPolled, help: "A name, if “wattprint poll” reads it from another computer." },
    { name: "modbus.test", label: "Check it against the meter's display", wide: true, when: isPolled, control: () => testControl(meter, allFields) },
  ].map((field) => ({ ...field, fold: "A Modbus meter" }));
}

function testControl(meter, allFields) {
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  async function onclick({ target }) {
    if (!target.form.reportValidity()) return;
    const fields = allFields();
    fill(outcome, muted("Reading…"));
    target.form.addEventListener("input", () => fill(outcome), { once: true }); // it was the result of other settings
    try {
      fill(outcome, results(await post("/v1/modbus/test", {}, withValues(fields, meter, typedValues(target.form, fields)))));
    } catch (error) {
      fill(outcome, failure({ message: withLabels(error.message, fields) }));
    }
  }
  const button = h("button", { type: "button", onclick }, "Test read");
  return { element: [h("div", {}, button), outcome], isGroup: true, read: () => undefined };
}

function typedValues(form, fields) {
  const data = new FormData(form);
  function valueOf({ name, type }) {
    const text = data.get(name)?.trim() || undefined;
    return type === "checkbox" ? Boolean(text) : text && type === "number" ? parseNumber(text) : text;
  }
  return Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]));
}

function results({ rows: [used, ...others], warnings }) {
  const label = ({ quantity }) => QUANTITIES.find(([key]) => key === quantity)?.[1] ?? "The register";
  const text = (row) => `${label(row)}: ${row.problem ?? `${precise(row.value)} ${row.unit}`}`;
  return [
    notice(used.problem ? "bad" : warnings.length ? "warn" : "good", text(used)),
    warnings.map((warning) => notice("warn", warning)),
    others.map((row) => muted(text(row))),
    used.words && muted(`The device sent ${used.words}.`),
  ];
}
