// What is wrong now, and what was.

import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { rowButton } from "../lib/people.js";
import { table } from "../lib/table.js";
import { empty, muted, notice } from "../lib/ui.js";

const acknowledgement = ({ acknowledged, acknowledged_by, comment }) =>
  acknowledged && `${acknowledged_by}, ${time(acknowledged)}${comment ? `: ${comment}` : ""}`;

const PAST = [
  { key: "title", label: "Alert", wide: true, show: (title, { detail }) => [title, h("div", { class: "muted" }, detail)] },
  { key: "raised", label: "Raised", show: time },
  { key: "cleared", label: "Ended", show: (at, { state }) => (state === "withdrawn" ? `withdrawn ${time(at)}` : time(at)) },
  { key: "acknowledged", label: "Acknowledged", wide: true, show: (_, row) => acknowledgement(row) ?? "no" },
];

export default function (view) {
  const rulesLink = (text) => h("a", { href: view.link("alert-rules") }, text);
  view.card({
    title: "Open alerts",
    load: () => Promise.all([view.get("/v1/alerts", { open: true }), view.get("/v1/alert-rules")]),
    show([alerts, { rows }]) {
      const rules = rows.filter((rule) => rule.enabled);
      if (!rules.length) return empty("Nothing is being watched", rulesLink("Add an alert rule"), ".");
      const unjudged = rules.filter((rule) => rule.note).map(({ name, note }) => muted(rulesLink(name), `: ${note}`));
      return [
        alerts.rows.length ? alerts.rows.map((alert) => openAlert(view, alert)) : notice("good", "No alert is open."),
        alerts.more && muted(`These are the latest ${alerts.rows.length}.`),
        unjudged,
      ];
    },
  });
  const past = (offset) => view.get("/v1/alerts", { open: false, offset });
  const moreAfter = (count, { more }) =>
    more &&
    (async () => {
      const next = await past(count);
      return { rows: next.rows, more: moreAfter(count + next.rows.length, next) };
    });
  view.card({
    title: "Past alerts",
    load: () => past(0),
    csv: ({ rows }) => rows.map((row) => ({ ...row, subjects: row.subjects.join(", ") })),
    show: (page) => (page.rows.length ? table(PAST, page.rows, { more: moreAfter(page.rows.length, page) }) : muted("None.")),
  });
}

function openAlert(view, alert) {
  const { title, detail, subjects, acknowledged } = alert;
  const button = view.can("operate") && h("div", {}, rowButton("Acknowledge", title, () => acknowledge(view, alert)));
  return h(
    "div",
    { class: `notice ${acknowledged ? "warn" : "bad"}` },
    h("h3", {}, title),
    h("p", {}, detail),
    subjects.length > 10 && h("details", {}, h("summary", {}, `All ${subjects.length}`), subjects.join(", ")),
    h("p", {}, `Raised ${time(alert.raised)}.`, acknowledged && ` Acknowledged by ${acknowledgement(alert)}`),
    !acknowledged && button,
  );
}

async function acknowledge(view, { id, title }) {
  const done = await formDialog({
    title: `Acknowledge: ${title}`,
    note: "This shows the others that you are seeing to it, and ends its reminders. It stays open until its cause is gone.",
    fields: [{ name: "comment", label: "Comment", wide: true }],
    submit: "Acknowledge",
    onSubmit: (values) => post(`/v1/alerts/${id}/acknowledgement`, {}, values),
  });
  if (done) view.redraw();
}
