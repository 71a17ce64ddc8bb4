// What a plant with no readings yet shows instead of figures.

import { h } from "../lib/dom.js";
import { topicRoot } from "../lib/sites.js";
import { muted } from "../lib/ui.js";

export function firstSteps(view, { withUpload = true } = {}) {
  const { meters } = view.plant;
  const meter = meters[0]?.name ?? "main";
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const address = new URL(`v1/meters/${encodeURIComponent(meter)}/readings`, location.href);
  const step = (title, text, code) => h("li", {}, h("h3", {}, title), muted(text), code && h("pre", {}, code));
  const meterPage = () => h("a", { href: view.link("meters") }, "Meters");
  return h(
    "ol",
    { class: "steps" },
    !meters.length && step("Set the site up", [h("a", { href: view.link("start") }, "Get started"), " leads you to your first figure."]),
    withUpload && step("Upload a file from your meter or supplier", ["Under ", meterPage(), ", as it was saved. You see a preview first."]),
    step(
      `${withUpload ? "Or publish" : "Publish"} readings over MQTT`,
      "A plain number is enough. Energy is shown from the second reading on.",
      `mosquitto_pub -q 1 -t ${quoted(`${topicRoot}meters/${meter}`)} -m 12.5`,
    ),
    step(
      "Or send them over HTTP",
      "With a key that may write.",
      `curl -H "Authorization: Bearer $KEY" -d 12.5 ${quoted(address.href)}`,
    ),
    step("Does a device publish already?", [
      meterPage(),
      " lists the unclaimed topics, which you can take into the plant.",
    ]),
  );
}
