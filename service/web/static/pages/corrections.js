// Withdrawing wrong readings or events, and putting them back.

import { actionColumn, changingCard, counted, downloadButton, names, REASON } from "../books/actions.js";
import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, empty, muted, unbroken } from "../lib/ui.js";

const MACHINE_FIELDS = ["status", "function", "order", "product", "good", "scrap", "rework", "good_total", "scrap_total", "rework_total"];
const CLOSED = "A closed month does not change until it is restated.";

export default function (view) {
  changingCard(view, (change) => {
    const buttons = ({ id, file, restored }) => [
      downloadButton("↓ Old values", `correction ${id}.csv`, `/v1/corrections/${id}`, { bom: true }),
      !file && !restored && change("books", "Put back", () => restore(id), `Put back correction ${id}`),
    ];
    const what = (file, { restored }) => [file ? `Replaced by ${file}` : "Withdrawn", " ", restored && badge("put back", "off")];
    const columns = [
      { key: "id", label: "Number" },
      { key: "name", label: "Of", show: (name, { field }) => (field === "value" ? name : `${name}, ${field}`) },
      { key: "from", label: "Time", show: (from, { to }) => [unbroken(time(from)), " to ", unbroken(time(to))] },
      { key: "values", label: "Values" },
      { key: "file", label: "What was done", show: what },
      { key: "reason", label: "Reason" },
      { key: "made", label: "By", show: (made, { author }) => [`${author}, `, unbroken(time(made))] },
      actionColumn(buttons),
    ];
    return {
      title: "Withdrawn and replaced values",
      note: "The old values are kept for good",
      actions: change("books", "Withdraw wrong values", () => withdraw(view)),
      load: () => view.get("/v1/corrections"),
      show: ({ rows }) => [
        rows.length ? table(columns, rows) : empty("No corrections", "Withdraw values that are wrong, if you have no better ones."),
        muted("If you have a file with the right values, ", h("a", { href: view.link("meters") }, "upload it"), " and let it replace the stored ones."),
      ],
    };
  });
}

function withdraw({ plant, params }) {
  const of = (name, label, things) => ({ name, label, type: "select", options: names(things), required: true, when: ({ kind }) => kind === name });
  const kinds = [["meter", "A meter's readings"], ["machine", "A machine's events"]];
  return formDialog({
    title: "Withdraw wrong values",
    note: "The time then counts as unknown or estimated, never as zero. You will see how many values it is before they go.",
    fields: [
      { name: "kind", label: "What is wrong", type: "select", options: kinds, required: true },
      of("meter", "Meter", plant.meters),
      of("machine", "Machine", plant.machines),
      { name: "field", label: "Field", type: "select", options: MACHINE_FIELDS, placeholder: "all", when: ({ kind }) => kind === "machine" },
      { name: "from", label: "From", type: "datetime-local", required: true, help: `In ${plant.timezone} time.` },
      { name: "to", label: "Until", type: "datetime-local", required: true, help: "It is not included." },
      { ...REASON, required: true },
    ],
    values: { kind: "meter", meter: params.meter },
    submit: "Count them",
    async onSubmit({ kind, ...request }) {
      const { withdrawn } = await post("/v1/corrections", {}, { ...request, dry_run: true });
      if (!withdrawn) throw new Error(`${request[kind]} has no values in that time.`);
      const values = (count) => `${counted(count, kind === "meter" ? "reading" : "event")} of ${request[kind]}`;
      const onConfirm = async () => ({ text: `Withdrew ${values((await post("/v1/corrections", {}, request)).withdrawn)}.` });
      return (await confirmDialog(`Withdraw ${values(withdrawn)}?`, `You can put them back later. ${CLOSED}`, "Withdraw", onConfirm)) ?? false;
    },
  });
}

const restore = (id) =>
  formDialog({
    title: `Put back the values of correction ${id}?`,
    note: `They count again as they did before. ${CLOSED}`,
    fields: [REASON],
    submit: "Put back",
    onSubmit: async (values) => ({ text: `Put back ${counted((await post(`/v1/corrections/${id}/restore`, values)).restored, "value")}.` }),
  });
