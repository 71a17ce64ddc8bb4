// The meters as a tree, how healthy they are, and the ways in which data gets in or fails to.

import { importsCard } from "../cards/imports.js";
import { brokerLossCard, unclaimedCard } from "../cards/messages.js";
import { rejectsCard } from "../cards/rejects.js";
import { thresholdsCard } from "../cards/thresholds.js";
import { uploadCard } from "../cards/upload.js";
import { get } from "../lib/api.js";
import { COVERAGE } from "../lib/columns.js";
import { h } from "../lib/dom.js";
import { amount, MISSING, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, empty, marked, notice, setUpLink, unbroken, warnings } from "../lib/ui.js";

const CALCULATING_MS = 2000;
const OUTSIDE_USE = { generated: "own solar", exported: "export", recovered: "recovered", signal: "adds no energy" };

export default function (view) {
  const card = view.card({
    title: "The meter tree",
    note: `${view.period.label}. A remainder is what a meter measured, less its sub-meters. Health is of the last 24 hours`,
    load: () => load(view),
    csv: ({ rows }) => rows.map(({ depth, findings, ...row }) => row),
    show: ({ rows, messages }) =>
      rows.length
        ? [findings(rows), tree(rows), warnings(messages)]
        : empty("No meters yet", setUpLink("Get started", "start"), " leads you to your first figure."),
  });
  const upload = view.can("write") && uploadCard(view, reload);
  const cards = [card, importsCard(view, reload), unclaimedCard(view, plantChanged), rejectsCard(view, plantChanged)];
  const thresholds = thresholdsCard(view);
  brokerLossCard(view);

  function reload() {
    cards.forEach((each) => each.reload());
    setTimeout(() => view.signal.aborted || card.refresh(), CALCULATING_MS);
  }

  /** Drawing the page again would lose the message about what was done. */
  async function plantChanged() {
    view.plant = await get("/v1/plant").catch(() => view.plant);
    [upload, thresholds].forEach((each) => each?.update?.());
    reload();
  }
}

async function load(view) {
  const [energy, health, live] = await Promise.all([
    view.get("/v1/energy", { by: "meter" }),
    get("/v1/meters/health"),
    get("/v1/live"),
  ]);
  const sources = [energy.rows, health.rows, live.meters].map((rows) => new Map(rows.map((row) => [row.meter, row])));
  const branch = (parent, depth) =>
    view.plant.meters
      .filter((meter) => meter.parent === parent)
      .flatMap(({ name, description, use }) => {
        const [used, { findings = [], files_until } = {}, now] = sources.map((source) => source.get(name));
        const below = branch(name, depth + 1);
        const present = { rate: now?.rate, rate_unit: now?.unit, last_reading: now?.last_reading };
        return [
          {
            meter: name,
            parent,
            description,
            use,
            ...used,
            ...present,
            has_remainder: below.length > 0,
            depth,
            findings,
            files_until,
          },
          ...below,
        ];
      });
  return { rows: branch(null, 0), messages: energy.warnings };
}

const findings = (rows) =>
  rows
    .filter((row) => row.last_reading)
    .flatMap((row) => row.findings.map(({ message }) => notice("warn", h("b", {}, row.meter), `: ${message}`)));

function tree(rows) {
  const name = (meter, { depth, description, use }) =>
    h(
      "div",
      { class: depth > 0 && "branch", style: { "--depth": depth } },
      unbroken(meter),
      " ",
      h("span", { class: "muted" }, [description, OUTSIDE_USE[use]].filter(Boolean).join(" · ")),
    );
  const metered = (value, row) => (row.coverage ? marked(amount(value, row.unit), row) : MISSING);
  const remainder = (value, row) =>
    row.has_remainder && (row.coverage ? h("span", { class: value < 0 && "bad" }, amount(value, row.unit)) : MISSING);
  const health = (_, { last_reading, findings, files_until }) => {
    if (files_until && !findings.length) return badge(`files up to ${time(files_until)}`, "good");
    if (!last_reading) return badge("no reading yet", "off");
    return findings.length ? findings.map(({ rule }) => badge(rule.replaceAll("_", " "), "warn")) : badge("ok", "good");
  };
  const columns = [
    { key: "meter", label: "Meter", show: name },
    { key: "metered_amount", label: "Metered", numeric: true, show: metered },
    { key: "amount", label: "Remainder", numeric: true, show: remainder },
    { ...COVERAGE, numeric: true },
    { key: "rate", label: "Now", numeric: true, show: (rate, row) => amount(rate, row.rate_unit) },
    { key: "last_reading", label: "Last reading", numeric: true, show: time },
    { label: "Health", show: health },
  ];
  return table(columns, rows, { sortable: false });
}
