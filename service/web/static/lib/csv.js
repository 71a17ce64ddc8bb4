// Rows as the API gave them, unrounded, as a file that a spreadsheet opens.

import { save } from "./dom.js";

export function saveCsv(name, rows) {
  const isFlat = (value) => [value].flat().every((item) => item === null || typeof item !== "object");
  const keys = [...new Set(rows.flatMap(Object.keys))].filter((key) => rows.every((row) => isFlat(row[key])));
  const lines = [keys, ...rows.map((row) => keys.map((key) => row[key]))].map((line) => `${line.map(cell)}\r\n`);
  save(
    `${name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-")}.csv`,
    new Blob(["\ufeff", ...lines], { type: "text/csv" }),
  );
}

function cell(value) {
  if (value == null || typeof value === "number") return value ?? "";
  const text = [value]
    .flat()
    .join("; ")
    .replace(/^(?=\s*[=+\-@]|[\t\r])/, "'"); // or it would run as a formula
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
