// One kind of record: its list, and the ways to enter, upload, correct and take back one.

import { get, post } from "../lib/api.js";
import { FieldError, formDialog } from "../lib/form.js";
import { wallClock } from "../lib/format.js";
import { table } from "../lib/table.js";
import { empty, warnings } from "../lib/ui.js";
import { actionColumn, changingCard, downloadButton } from "./actions.js";
import { uploadRecords } from "./record-upload.js";

const ORIGIN = "the form";

/**
 * `kind` has the `path` of its routes, its `title` and `note`, the `noun` for one, the `scope` to store one, the
 * `columns` of its list and the `headers` of its file. The form has `fields`, which start with `defaults`. `toValues(row)`
 * fills it, and `toRecord(values, row)` gives what is sent. `takeBack` is `{verb, scope, ask(row)}`. `filter` limits the list.
 */
export function recordCard(view, kind) {
  const { path, title, noun, scope, takeBack, filter } = kind;
  const note = `CSV or a workbook, with the columns ${kind.headers}. Common other headers are understood too.`;
  const upload = () => uploadRecords({ title: `Upload ${title.toLowerCase()}`, note, path: () => path });
  const page = async (cursor) => {
    const found = await get(path, { ...filter, cursor }, view.signal);
    return { ...found, more: found.more && (() => page(found.cursor)) };
  };
  return changingCard(view, (change) => {
    const buttons = (row) =>
      !row.reversed && [
        change(scope, "Correct", () => enter(kind, row), `Correct ${row.id}`),
        change(takeBack.scope, takeBack.verb, () => takeBack.ask(row), `${takeBack.verb} ${row.id}`),
      ];
    const columns = [...kind.columns, view.can(scope) && actionColumn(buttons)];
    return {
      title,
      note: kind.note,
      actions: [
        change(scope, `Enter a ${noun}`, () => enter(kind)),
        change(scope, "Upload", upload, `Upload ${title.toLowerCase()}`),
        downloadButton("↓ Spreadsheet", `${title}.xlsx`, path, { ...filter, format: "xlsx" }),
      ],
      load: () => page(),
      show: ({ rows, more, warnings: notes }) => [
        rows.length ? table(columns, more ? rows : latestFirst(rows), { more }) : empty(`No ${noun} ${filter ? "here" : "yet"}`, kind.advice),
        warnings(notes),
      ],
    };
  });
}

function enter({ path, noun, fields, defaults, toValues, toRecord, afterSave }, row) {
  const given = row && Object.entries({ ...row, ...toValues?.(row) }).filter(([, value]) => value !== null);
  const ownId = row?.id ?? newId(); // made once, so that saving again after a lost answer stores no second record
  const send = (record, params) => post(path, { file: ORIGIN, ...params }, [record]).catch(atField);
  return formDialog({
    title: row ? `Correct the ${noun} ${row.id}` : `A ${noun}`,
    fields: fields.filter((field) => field && !(row && field.name === "id")),
    values: row ? Object.fromEntries(given) : defaults,
    async onSubmit(values) {
      const record = { id: ownId, ...(toRecord?.(values, row) ?? values) };
      if (values.id && (await send(record, { dry_run: true })).corrected) {
        throw new FieldError("id", `There is another ${noun} ${values.id}. To change that one, choose Correct in the list.`);
      }
      const stored = await send(record);
      return { text: [`The ${noun} ${record.id} is stored. `, afterSave?.(record)], warnings: stored.warnings };
    },
  });
}

const dated = (row) => row.start ?? row.first_day ?? row.ts ?? "";
const latestFirst = (rows) => rows.toSorted((a, b) => dated(b).localeCompare(dated(a)));

const newId = () => `${wallClock(Date.now()).slice(0, 10)}-${Math.random().toString(36).slice(2, 8)}`;

/** The service names the item and the field of a fault. A form has one item, and shows the fault at the field. */
function atField(error) {
  const [, place, message] = new RegExp(`^${ORIGIN}([^:]*): (.*)`, "s").exec(error.message) ?? [];
  throw message ? new FieldError(/['`](\w+)['`]/.exec(place)?.[1], message[0].toUpperCase() + message.slice(1)) : error;
}
