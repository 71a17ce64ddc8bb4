// A form's control that searches the emission factors, and says what the chosen one is.

import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { exact } from "../lib/format.js";

const MAX_OFFERED = 60;
const TYPING_MS = 250;

export const factorLabel = ({ name, description, region, year, value, unit }) =>
  `${[description || name, !description.includes(region) && region, year].filter(Boolean).join(", ")}: ${exact(value)} ${unit}`;

/** `accepts(factor)` limits what is offered. The control's value is a factor's name. */
export const factorPicker = (accepts) => (field, value, attributes) => {
  const search = h("input", { type: "search", "aria-label": "Search the factors", placeholder: field.placeholder });
  const list = h("select", { ...attributes, onchange: describe }, value && h("option", { value }, value));
  const about = h("div", { class: "muted", "aria-live": "polite" });
  let [found, timer, turn] = [[], undefined, 0];

  function describe() {
    const factor = found.find(({ name }) => name === list.value);
    fill(about, factor && `${factor.name}. ${[factor.source, factor.boundary].filter(Boolean).join("; ")}.`);
  }

  async function find(q) {
    const mine = ++turn;
    const rows = await get("/v1/factors", { q }).then((answer) => answer.rows, (error) => void fill(about, error.message));
    if (mine !== turn || !rows) return;
    const chosen = list.value;
    const offered = rows.filter((factor) => factor.name === chosen || (accepts(factor) && !factor.replaced_by));
    const kept = chosen && ([...offered, ...found].find(({ name }) => name === chosen) ?? null);
    found = [...(kept ? [kept] : []), ...offered.filter(({ name }) => name !== chosen).slice(0, MAX_OFFERED)];
    const count = offered.length > MAX_OFFERED ? `The first ${MAX_OFFERED} of ${offered.length}: add a word` : `${offered.length} found: choose one`;
    fill(
      list,
      h("option", { value: "" }, offered.length ? count : "None has all these words"),
      kept === null && h("option", { value: chosen }, chosen),
      found.map((factor) => h("option", { value: factor.name }, `${factorLabel(factor)} (${factor.name})`)),
    ).value = chosen;
    describe();
  }

  search.addEventListener("input", () => {
    clearTimeout(timer);
    if (search.value.trim()) timer = setTimeout(() => find(search.value), TYPING_MS);
  });
  search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault()); // it would submit the form
  if (value) find(value);
  else list.append(h("option", { value: "" }, "Type a word above"));
  return { element: [search, list, about], read: () => list.value || undefined };
};
