// Who changed what, newest first.

import { download } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { form } from "../lib/form.js";
import { wallClock } from "../lib/format.js";
import { table } from "../lib/table.js";
import { empty, failure, warnings } from "../lib/ui.js";

const ROWS = 50;

export default function (view) {
  const { author, action, subject, cursor } = view.params;
  const filters = { author, action, subject };
  const fields = [
    { name: "author", label: "Who", placeholder: "part of a name" },
    {
      name: "action",
      label: "Action starts with",
      suggestions: ["plant", "data", "period", "bill", "booking", "factor", "footprint", "person", "key"],
    },
    { name: "subject", label: "About exactly", placeholder: "like 2026-03" },
  ];
  const onSubmit = (values) => view.go({ author: null, action: null, subject: null, cursor: null, ...values });
  view.card({ title: "Search", show: () => form({ fields, values: filters, submit: "Find", onSubmit }) });

  const problem = h("div");
  const onclick = () =>
    download("audit trail.xlsx", "/v1/audit", { ...filters, format: "xlsx" }).catch((error) =>
      fill(problem, failure(error)),
    );
  const pageLink = (text, to) => h("a", { href: view.link("audit", { ...filters, cursor: to }) }, text);
  view.card({
    title: "Entries",
    note: "Wattprint never changes or removes one",
    actions: h("button", { class: "quiet", onclick }, "↓ Excel"),
    load: () => view.get("/v1/audit", { ...filters, cursor, limit: ROWS }),
    show: (page) => [
      problem,
      warnings(page.warnings),
      page.rows.length
        ? table(COLUMNS, page.rows, { sortable: false })
        : empty("No entries", "Nothing matches this search."),
      h(
        "div",
        { class: "controls" },
        cursor && pageLink("← The newest"),
        page.more && pageLink("Older →", page.cursor),
      ),
    ],
  });
}

const COLUMNS = [
  { key: "ts", label: "When", show: (instant) => h("span", { class: "unbroken" }, wallClock(instant)) },
  { key: "author", label: "Who" },
  { key: "action", label: "Action" },
  { key: "subject", label: "About" },
  { key: "reason", label: "Reason" },
  { label: "Details", show: (_, { detail }) => details(detail) },
];

function details(detail) {
  const lines = Object.entries(detail).map(
    ([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`,
  );
  return lines.length
    ? h("details", {}, h("summary", {}, "Show"), h("pre", { class: "detail" }, lines.join("\n")))
    : "–";
}
