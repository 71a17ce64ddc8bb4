// Past imports, each of which can be undone.

import { get, remove } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { formDialog } from "../lib/form.js";
import { number, time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, failure, muted, notice, unbroken } from "../lib/ui.js";

const ROWS = 10;
const MAX_ROWS = 1000;
const MAX_NAMES = 5;

export function counts({ new: added, unchanged, conflicts, replaced }) {
  const others = [
    [unchanged, "already there"],
    [replaced, "replaced"],
    [!replaced && conflicts, "different from what is stored"],
  ];
  return [[added, "new"], ...others.filter(([count]) => count)].map(([count, what]) => `${number(count)} ${what}`).join(", ");
}

export function targets(streams) {
  const names = [...new Set(streams.map(({ name }) => name))];
  return names.slice(0, MAX_NAMES).join(", ") + (names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "");
}

const effect = ({ removed, restored }) => `${number(removed)} removed, ${number(restored)} put back`;

/** Shows what undoing would do, and asks. Resolves to a notice of the outcome, or to undefined if it is cancelled. */
export async function undoDialog(id, file) {
  const undo = (params) => remove(`/v1/imports/${id}`, params);
  const preview = await undo({ dry_run: true }).catch((error) => error);
  if (preview instanceof Error) return failure(preview);
  const result = await formDialog({
    title: `Undo the import of ${file}`,
    note: [
      h("p", {}, `The data will be as if this file had never been imported. Values: ${effect(preview)}.`),
      preview.forgets_options && muted("The options that were remembered from it are forgotten."),
      preview.warnings.map((warning) => notice("warn", warning)),
    ],
    fields: [{ name: "reason", label: "Reason", help: "Optional. It goes into the audit trail.", wide: true }],
    submit: "Undo the import",
    danger: true,
    onSubmit: undo,
  });
  return result && notice("good", [`Undone: ${effect(result)}. The figures follow in a moment.`, ...result.warnings].join(" "));
}

export function importsCard(view, onUndone) {
  const outcome = h("div", { "aria-live": "polite", tabindex: -1 });
  let limit = ROWS;

  async function undo({ id, file }) {
    fill(outcome, muted("Working out what would change…"));
    fill(outcome, await undoDialog(id, file));
    if (!outcome.hasChildNodes()) return;
    await card.reload();
    outcome.focus();
    onUndone();
  }

  function state(undone, row) {
    if (undone) return [badge("undone", "off"), muted([time(undone), row.undone_by, row.undo_reason].filter(Boolean).join(" · "))];
    return view.can("write") && h("button", { "aria-label": `Undo import ${row.id}, ${row.file}`, onclick: () => undo(row) }, "Undo…");
  }

  function period(_, { streams }) {
    const [starts, ends] = ["from", "to"].map((key) => streams.map((stream) => Date.parse(stream[key])));
    return [unbroken(time(Math.min(...starts))), " – ", unbroken(time(Math.max(...ends)))];
  }

  const columns = [
    { key: "file", label: "File", show: (file, { id }) => `${id}. ${file}` },
    { key: "streams", label: "Into", show: targets },
    { key: "undone", label: "Undo", show: state },
    { label: "Period", show: period },
    { label: "Values", show: (_, row) => counts(row) },
    { key: "made", label: "Imported", show: (made, { author }) => [unbroken(time(made)), ` by ${author}`] },
  ];
  const older = () => {
    limit = Math.min(10 * limit, MAX_ROWS);
    card.reload();
  };
  const card = view.card({
    title: "Past imports",
    note: "Any one can be undone, in any order. What it replaced comes back",
    load: () => get("/v1/imports", { limit }),
    csv: ({ rows }) => rows.map(({ streams, ...row }) => ({ ...row, into: targets(streams) })),
    show: ({ rows, more }) => [
      outcome,
      rows.length ? table(columns, rows, { sortable: false }) : muted("None yet."),
      more && limit < MAX_ROWS && h("div", {}, h("button", { onclick: older }, "Show older imports")),
    ],
  });
  return card;
}
