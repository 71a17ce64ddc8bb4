// Tells administrators on every page that other computers can send to the broker with no login of their own.

import { can, get } from "./api.js";
import { fill, h } from "./dom.js";
import { notice } from "./ui.js";

export function openBrokerNotice(page) {
  const element = h("div", { class: "plant-status", hidden: true });
  const show = ({ own_broker, is_closed }) => {
    if (!own_broker?.is_on_network || is_closed) return;
    const link = h("a", { href: "#/gateways" }, "Give each gateway its own login");
    fill(element, notice("warn", "The broker is open to anyone who has the shared password. ", link)).hidden = false;
  };
  if (can("admin") && page.path !== "gateways") get("/v1/broker").then(show, () => {}); // the cards report a failure
  return element;
}
