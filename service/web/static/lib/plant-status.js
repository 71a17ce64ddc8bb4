// Says on every page that the plant file on disk is not the plant in force.

import { get } from "./api.js";
import { fill, h } from "./dom.js";
import { notice } from "./ui.js";

export const HEADLINES = {
  refused: "The plant file has an error and is not in force. The figures rest on the last good plant.",
  conflict: "The plant was changed both in its file and on the page. The page's plant is in force until you choose.",
  not_written: "A change on the page is in force, but could not be written to the plant file.",
};

export function plantFileNotice(page) {
  const element = h("div", { class: "plant-status", hidden: true });
  const show = ({ state }) => {
    // A file that is mounted read-only stays unwritten for good, and no figure depends on that.
    if (state !== "refused" && state !== "conflict") return;
    fill(element, notice("bad", HEADLINES[state], " ", h("a", { href: "#/plant-file" }, "See the details"))).hidden = false;
  };
  if (page.path !== "plant-file") get("/v1/plant/status").then(show, () => {}); // the cards report a lost connection
  return element;
}
