// A month's report in short, its PDF, and the schedule that mails it.

import { download, get, put } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { form } from "../lib/form.js";
import { finePercent, number, signed, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { unitText } from "../lib/target-status.js";
import { badge, empty, explained, failure, muted, notice, select, unbroken, warnings } from "../lib/ui.js";

const TITLES = { energy: "Energy", cost: "Cost", carbon: "Carbon", peak: "Peak" };

const monthName = (month) => new Date(`${month}-15`).toLocaleString("en-GB", { month: "long", year: "numeric" });

export default async function (view) {
  const { months, default: latest } = await get("/v1/reports/months", {}, view.signal);
  const month = months.includes(view.params.month) ? view.params.month : latest;
  if (month) {
    view.controls.append(select("Month", months.map((each) => [each, monthName(each)]), month, (month) => view.go({ month })));
    reportCard(view, month);
  } else {
    view.card({ title: "Report", show: () => empty("No readings yet", "Import the main meter's history, and its months appear here.") });
  }
  view.card({
    title: "Mail it each month",
    refresh: false,
    load: () => Promise.all([view.get("/v1/reports/schedule"), view.get("/v1/channels")]),
    show: ([schedule, { rows }]) => mailing(view, schedule, rows.filter((channel) => channel.kind === "email")),
  });
}

function reportCard(view, month) {
  const outcome = h("div", { "aria-live": "polite" });
  async function onclick() {
    fill(outcome, muted("Making the PDF…"));
    const saved = download(`energy-report-${month}.pdf`, "/v1/reports/monthly", { month, format: "pdf" });
    fill(outcome, await saved.then(() => null, failure));
  }
  view.card({
    title: monthName(month),
    note: "The PDF also has the cost's parts, the targets, findings, verified savings and data quality",
    actions: h("button", { type: "button", class: "primary", onclick }, "Download the PDF"),
    refresh: false,
    load: () => view.get("/v1/reports/monthly", { month }),
    show: (report) => [outcome, preview(report)],
  });
}

function preview({ status, closed_version, summary, rows, products, months, warnings: notes }) {
  const figure = ({ value, certainty }) => {
    const text = (certainty === "approximate" && value != null ? "≈ " : "") + number(value);
    if (value != null && certainty === "partial") return explained(`${text}*`, "Only a part of that month is known, so it is not compared");
    return unbroken(text);
  };
  const all = [...rows, ...products].map((row) => ({ ...row, name: `${TITLES[row.quantity] ?? row.product}${row.unit && `, ${unitText(row.unit)}`}` }));
  const against = (key, label, changeLabel = "Change") => [
    { key, label, numeric: true, show: figure },
    { key, label: changeLabel, numeric: true, show: ({ change }) => signed(change, finePercent) },
  ];
  const columns = [
    { key: "name", label: "Figure" },
    { key: "value", label: monthName(months.at(-1).month), numeric: true, show: (_, row) => figure(row) },
    ...against("last_month", monthName(months.at(-2).month)),
    ...against("last_year", monthName(months[0].month)),
    ...(all.some((row) => row.target.value != null) ? against("target", "Target", "Against it") : []),
  ];
  const state = [badge(status, status === "complete" ? "good" : "warn"), badge(closed_version ? `closed, version ${closed_version}` : "not closed", closed_version ? "good" : "off")];
  return [h("div", { class: "controls" }, state), summary.map((sentence) => h("p", {}, sentence)), table(columns, all, { sortable: false }), warnings(notes)];
}

const nextMail = ({ next_month, next_time }) => (next_month ? `The report of ${monthName(next_month)} will be mailed on ${time(next_time)}.` : "The report is not mailed.");

function mailing(view, schedule, channels) {
  const state = muted(nextMail(schedule));
  const failing = channels.filter(({ id, problem }) => problem && schedule.channels.includes(id)).map(({ name, problem }) => notice("bad", `${name}: ${problem}`));
  if (!channels.length) return empty("No email channel yet", "An administrator adds the mail server and the recipients under ", view.can("admin") ? h("a", { href: view.link("channels") }, "Channels") : "Channels", ".");
  if (!view.can("plant")) return [state, failing];
  const fields = [
    { name: "channels", label: "Mail it to", type: "choices", options: channels.map(({ id, name }) => [id, name]) },
    { name: "day", label: "Day of the following month", type: "select", required: true, options: Array.from({ length: 28 }, (_, i) => i + 1), help: "At 07:00. Leave time for late readings and the closing." },
  ];
  async function onSubmit(values) {
    fill(state, nextMail(await put("/v1/reports/schedule", {}, values)));
    return "Saved.";
  }
  return [state, failing, form({ fields, values: schedule, onSubmit })];
}
