// The period picker of a page that opens on the latest months with readings, which only the answer knows.

import { fill, h } from "./dom.js";
import { wallClock } from "./format.js";
import { periodPicker, resolvePeriod } from "./period.js";

/** A report's `from` and `to` as the address names a period. */
export const periodOf = ({ from, to }) => `${from.slice(0, 10)}..${wallClock(Date.parse(to) - 1).slice(0, 10)}`;

/** Adds the picker. Gives `{range, show(report), latest}`: `range` is empty until a period is chosen. */
export function dataPeriod(view) {
  const chosen = view.params.period && resolvePeriod(view.params.period, "year");
  const place = h("div", { class: "controls" });
  const pick = (period) => fill(place, periodPicker(period, (period) => view.go({ period })));
  view.controls.append(place);
  if (chosen) pick(chosen);
  return {
    range: chosen ? chosen.range : {},
    show: (report) => place.hasChildNodes() || pick(resolvePeriod(periodOf(report))),
    latest: chosen && h("button", { type: "button", onclick: () => view.go({ period: null }) }, "Show the latest months with readings"),
  };
}
