// Changing the plant from any page: past or date, the effect, applying it, and a change that came in between.

import { get, post } from "./api.js";
import { fill, h } from "./dom.js";
import { dialog, form } from "./form.js";
import { wallClock } from "./format.js";
import { changesTable, effectView } from "./plant-effect.js";
import { failure, muted, notice } from "./ui.js";

const STALE = 412;
const INVALID = 422;
const DATED_SECTIONS = "carriers statuses shifts zones processes machines products joint_products meters factors prices residual_mix";

/** `{version, etag, written, current}`. Fill forms from `current`, in which every scalar is text. */
export const loadPlant = () => get("/v1/plant/document");

/**
 * Asks, shows the effect and applies. Resolves to the service's answer, or to undefined if the user cancels.
 *
 * An edit is `{op: "set" | "append", path, value}`, `{op: "remove", path}` or `{op: "rename", path, to}`.
 * `base` is the `loadPlant()` that the form was filled from. `from` proposes a date.
 * With `quick`, nothing is asked or shown while there are no figures that could change. `notes` head the review.
 * Invalid edits throw before anything opens, with `field` set to `fieldOf(path)` so that a form marks that field.
 */
export async function editPlant(edits, { base, title = "Change the plant", from, quick, notes, fieldOf = lastKey } = {}) {
  base ??= await loadPlant();
  const send = (etag, dry_run, values) => post("/v1/plant/edits", { dry_run }, { edits, ...values }, { "if-match": etag });
  const clashes = (latest) => edits.some(({ op, path }) => op !== "append" && differs(base, latest, path));
  const mayBeDated = edits.some(({ op, path }) => op !== "rename" && DATED_SECTIONS.split(" ").includes(path[0]));
  try {
    return await review({ title, base, send, clashes, from, quick, notes, mayBeDated });
  } catch (error) {
    const first = error.problem?.errors?.[0];
    if (first && fieldOf(first.path) != null) {
      const where = first.path.slice(0, -1).join(" › ");
      Object.assign(error, { field: fieldOf(first.path), message: `${where && `${where}: `}${first.message}` });
    }
    throw error;
  }
}

/** The same review for a whole new text, side file or earlier version: `send(etag, dryRun, {from, note})`. */
export const replacePlant = (title, base, send) => review({ title, base, send, clashes: () => true });

const lastKey = (path) => path.findLast((key) => typeof key === "string");

/** A position in a list means another item once the list has changed, so the whole list is compared. */
function differs(one, other, path) {
  const index = path.findIndex((key) => typeof key === "number");
  const keys = index < 0 ? path : path.slice(0, index);
  const at = (document) => JSON.stringify(keys.reduce((data, key) => data?.[key], document));
  return at(one.current) !== at(other.current) || at(one.written) !== at(other.written);
}

async function review({ title, base, send, clashes, from, quick, notes = [], mayBeDated }) {
  const proposed = from ?? wallClock(Date.now()).slice(0, 10);
  let { etag } = base;
  let meanwhile; // what others have changed since `base`

  /** A dry run. It moves on to the latest version if that has changed only other things. */
  async function preview(date) {
    try {
      return await send(etag, true, { from: date });
    } catch (error) {
      if (error.problem?.status !== STALE) throw error;
      const latest = await loadPlant();
      const theirs = await get(`/v1/plant/versions/${latest.version}`, { against: base.version });
      if (clashes(latest)) throw clash(theirs);
      [etag, meanwhile] = [latest.etag, theirs];
      return preview(date);
    }
  }

  // The past may be final, or may not allow what a later date does.
  let onlyDated = false;
  const first = await preview().catch(async (error) => {
    onlyDated = mayBeDated && error.problem?.status === INVALID;
    return (onlyDated && (await preview(proposed).catch(() => null))) || Promise.reject(error);
  });
  // With nothing to review, only an upload that the plant does not name yet is stored.
  if (!first.diff && !first.changed_files.length) return send(etag, false, { from: onlyDated ? proposed : undefined });
  if (quick && !onlyDated && !first.effect.has_data) return send(etag, false, {});
  const asks = first.can_be_dated && (first.effect.has_data || onlyDated);

  return dialog(title, (close) => {
    const effect = h("div", { class: "stack", "aria-live": "polite" });
    let shown; // `{date}` of the effect on show
    let latestChoice = 0;

    async function show(date, known) {
      const choice = ++latestChoice;
      shown = undefined;
      fill(effect, muted("Working out the effect…"));
      try {
        const change = known ?? (await preview(date));
        if (choice !== latestChoice) return;
        fill(effect, meanwhile && theirChanges(meanwhile), effectView(change));
        shown = { date };
      } catch (error) {
        if (choice === latestChoice) fill(effect, failure(error));
      }
    }

    async function onSubmit({ date, note }) {
      if (!shown || shown.date !== date) return show(date);
      try {
        close(await send(etag, false, { from: date, note }));
      } catch (error) {
        if (error.problem?.status !== STALE) throw error;
        await show(date);
        return notice("warn", "Nothing was stored, because the plant has just been changed. See above.");
      }
    }

    const when = [
      ["date", "It applies from a date: earlier figures stay"],
      ["past", "It corrects the past: it was always so"],
    ];
    const fields = [
      asks && { name: "when", label: "When does it apply?", type: "select", options: when, required: true },
      asks && { name: "date", label: "From", type: "date", required: true, when: (values) => values.when === "date" },
      { name: "note", label: "Reason", help: "Optional. It is kept with the version." },
    ];
    const values = { when: from || onlyDated ? "date" : undefined, date: proposed };
    const cancel = h("button", { type: "button", onclick: () => close() }, "Cancel");
    const element = form({ fields, values, submit: "Apply", onSubmit, actions: cancel });
    element.classList.add("plant-review");
    element.firstChild.after(effect);

    function onChoice() {
      const { when, date } = element.elements;
      if (when.value === "past") show(undefined);
      else if (when.value && date.value) show(date.value);
    }

    if (!asks) show(undefined, first);
    else if (values.when) onChoice();
    else fill(effect, changesTable(first.changes), muted("Choose when it applies, to see its effect on the figures."));
    element.addEventListener("change", ({ target }) => target.name !== "note" && onChoice());
    return [notes.map((note) => notice("warn", note)), element];
  });
}

function clash({ author, changes, changed_files }) {
  const places = [...changes.map(({ path }) => path.join(" › ")), ...changed_files];
  const what = places.slice(0, 5).join(", ") + (places.length > 5 ? " and more" : "");
  const advice = "Nothing was stored. Start again from the plant as it is now, so that you see their change.";
  return Object.assign(new Error(`${author} has changed the plant meanwhile${what && `: ${what}`}. ${advice}`), { isClash: true });
}

const theirChanges = ({ author, changes }) =>
  notice("warn", h("details", {}, h("summary", {}, `${author} has changed other parts meanwhile. They stay.`), changesTable(changes)));
