// What the pages about channels and alert rules share.

import { post } from "./api.js";
import { fill, h } from "./dom.js";
import { dialog } from "./form.js";
import { failure, muted, notice } from "./ui.js";

/** Has the route at `path` send a test message, and shows how that went for each recipient. */
export function sendTest(name, path) {
  const outcomes = h("div", { class: "stack", "aria-live": "polite" }, muted("Sending…"));
  const outcome = ({ channel, recipient, error }) => {
    const to = recipient ?? channel;
    return error ? notice("bad", `Not sent to ${to}: ${error}.`) : notice("good", `Sent to ${to}.`);
  };
  post(path).then(
    ({ rows }) => fill(outcomes, rows.map(outcome)),
    (error) => fill(outcomes, failure(error)),
  );
  return dialog(`Test of ${name}`, (close) =>
    h("div", { class: "stack" }, outcomes, h("div", {}, h("button", { class: "primary", onclick: () => close() }, "Done"))),
  );
}
