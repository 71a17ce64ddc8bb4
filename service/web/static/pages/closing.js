// Closing months, and restating those in which something has changed since.

import { actionColumn, changingCard, downloadButton, REASON, segment } from "../books/actions.js";
import { pending, SCOPES } from "../cards/pending.js";
import { get, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { dialog, formDialog } from "../lib/form.js";
import { percent, time, wallClock } from "../lib/format.js";
import { monthPeriod } from "../lib/period.js";
import { table } from "../lib/table.js";
import { badge, empty, muted, notice, stats, unbroken } from "../lib/ui.js";

const MONTHS_OFFERED = 36;

export default function (view) {
  changingCard(view, (change) => ({
    title: "Closed months",
    note: "A closed month's figures stay as they went out. Restating it adds a version, and keeps the old one",
    actions: change("books", "Close a month", () => chooseMonth(view)),
    load: () => view.get("/v1/periods"),
    show({ rows }) {
      if (!rows.length) return empty("No month is closed yet", "Close a month once its readings, bookings and certificates are in.");
      const isLatest = (row) => !rows.some(({ month, version }) => month === row.month && version > row.version);
      const buttons = (row) => [
        isLatest(row) && change("read", "What has changed?", () => restate(view, row.month), `What has changed in ${row.month}?`),
        downloadButton("↓ Spreadsheet", `${row.month} version ${row.version}.xlsx`, `/v1/periods/${row.month}`, { version: row.version, format: "xlsx" }),
        h("a", { href: view.link("explain", { closed: `${row.month}v${row.version}` }) }, "Explain"),
      ];
      const month = (name) => h("a", { href: view.link("inventory", { period: monthPeriod(name) }) }, unbroken(name));
      const columns = [
        { key: "month", label: "Month", show: month },
        { key: "version", label: "Version", show: (version, row) => [!isLatest(row) && badge("replaced", "off"), ` ${version}`] },
        { key: "closed", label: "By", show: (closed, { author }) => [`${author}, `, unbroken(time(closed))] },
        { key: "reason", label: "Reason" },
        actionColumn(buttons),
      ];
      return table(columns, rows.toReversed());
    },
  }));
}

/** The months that have ended, the latest first. */
function pastMonths() {
  const [year, month] = wallClock(Date.now()).split("-").map(Number);
  return Array.from({ length: MONTHS_OFFERED }, (_, back) => new Date(Date.UTC(year, month - 2 - back)).toISOString().slice(0, 7));
}

async function chooseMonth(view) {
  const closed = new Set((await get("/v1/periods")).rows.map(({ month }) => month));
  const open = pastMonths().filter((month) => !closed.has(month));
  return formDialog({
    title: "Close a month",
    note: "You will see its figures and warnings first.",
    fields: [{ name: "month", label: "Month", required: true, suggestions: open, help: "Like 2026-03. A quarter is 2026-Q1, and a year 2026." }],
    values: { month: open[0] },
    submit: "Show its figures",
    onSubmit: async ({ month }) => (await close(view, month)) ?? false,
  });
}

async function close(view, period) {
  const path = `/v1/periods/${segment(period)}`;
  const { state, inventory, products, footprints, warnings } = await get(path);
  if (state === "closed") throw new Error(`${period} is closed already. To include later changes, choose “What has changed?” in the list.`);
  const perUnit = new Map(footprints.map((row) => [row.product, row.kg_co2e_per_unit]));
  const columns = [
    { key: "product", label: "Product" },
    { key: "good_units", label: "Good units" },
    { key: "kg_co2e_per_unit", label: "Energy only", unit: "kg CO₂e per unit" },
    { key: "footprint", label: "Footprint", unit: "kg CO₂e per unit" },
  ];
  const scope = ([key, label]) => ({ label, value: inventory.site.coverage ? inventory.scopes[key].kg_co2e : null, unit: "kg CO₂e" });
  const doubts = new Set([...warnings, ...[...products, ...footprints].flatMap((row) => row.warnings)]);
  return formDialog({
    title: `Close ${period}?`,
    note: [
      stats(Object.entries(SCOPES).map(scope), { label: "Meter coverage", value: percent(inventory.site.coverage) }),
      products.length > 0 && table(columns, products.map((row) => ({ ...row, footprint: perUnit.get(row.product) }))),
      doubts.size > 0 && notice("warn", "These warnings will be closed with it:", h("ul", {}, [...doubts].map((text) => h("li", {}, text)))),
      muted("Closing cannot be undone. If something changes later, you can restate the month with a reason."),
    ],
    fields: [{ ...REASON, label: "Note" }],
    submit: `Close ${period}`,
    async onSubmit(values) {
      const { rows, warnings } = await post(`${path}/close`, values);
      return { text: `Closed ${rows.map(({ month }) => month).join(", ")}.`, warnings };
    },
  });
}

async function restate(view, month) {
  const found = await get(`/v1/periods/${month}/pending`);
  const title = `Changed in ${month} since it was closed`;
  if (!found.rows.length || !view.can("books")) return dialog(title, () => pending(found));
  return formDialog({
    title,
    note: [pending(found), muted("Restating makes today's figures the month's next version, and replaces the PACT footprints that they change.")],
    fields: [{ ...REASON, required: true }],
    submit: `Restate ${month}`,
    async onSubmit(values) {
      const { rows, footprints } = await post(`/v1/periods/${month}/restate`, values);
      const failed = footprints.filter(({ successor }) => !successor);
      const replaced = footprints.length - failed.length;
      return {
        text: `${month} is now at version ${rows[0].version}.${replaced ? ` PACT footprints replaced: ${replaced}.` : ""}`,
        warnings: failed.map(({ deprecated, problem }) => `The PACT footprint ${deprecated} is withdrawn, and has no successor: ${problem}`),
      };
    },
  });
}
