// Columns and cells that several pages share, so that a figure looks the same everywhere.

import { h } from "./dom.js";
import { MISSING, money, number } from "./format.js";
import { coverage, marked } from "./ui.js";

/** Nothing known is a dash, though its sum is 0. */
export const known = (show) => (value, row) => (row.coverage === 0 && !value ? MISSING : show(value, row));
const figure = (format) => known((value, row) => (value == null ? MISSING : marked(format(value), row)));

export const ENERGY = { key: "kwh", label: "Energy", unit: "kWh", show: figure(number) };
export const CARBON = { key: "kg_co2e", label: "Carbon", unit: "kg CO₂e", show: figure(number) };
export const COST = { key: "cost", label: "Cost", numeric: true, show: figure(money) };
export const COVERAGE = { key: "coverage", label: "Coverage", show: coverage };
export const GOOD = { key: "good_units", label: "Good", unit: "units" };
export const SCRAP = { key: "scrap_units", label: "Scrap", unit: "units" };
export const REWORK = { key: "rework_units", label: "Rework", unit: "units" };

/** Only if one of the rows is not counted by the piece. */
export const unitColumn = (rows) =>
  rows.some((row) => row.unit && row.unit !== "piece") && { key: "unit", label: "Counted in" };

export const energyColumn = (key, label) => ({ key, label, unit: "kWh", show: known(number) });

export const machineLink = (view, machine) => h("a", { href: view.link("machines", { machine }) }, machine);

export const orderLink = (view, order) =>
  h("a", { class: "unbroken", href: view.link("orders", { order }) }, order);

/** Grams if all of these kg are under one. `scale` turns a figure in kg into that unit. */
export function carbonUnit(kgs) {
  const size = kgs.every((kg) => Math.abs(kg) < 1) ? 1000 : 1;
  return { unit: size > 1 ? "g CO₂e" : "kg CO₂e", scale: (kg) => (kg == null ? null : kg * size) };
}

export function perUnitColumn(key, label, rows) {
  const { unit, scale } = carbonUnit(rows.map((row) => row[key]));
  return { key, label, unit, show: figure((kg) => number(scale(kg))) };
}
