// A machine's power over time, with a line for each threshold that a pointer or the arrow keys move.

import { statusColor } from "./colors.js";
import { fill, h } from "./dom.js";
import { amount, number, percent, time } from "./format.js";
import { statusBadge } from "./ui.js";

export const STATUSES = ["standby", "idle", "working"];
const SVG = "http://www.w3.org/2000/svg";
const STEPS = { ArrowUp: 0.01, ArrowRight: 0.01, ArrowDown: -0.01, ArrowLeft: -0.01, PageUp: 0.1, PageDown: -0.1, Home: -1, End: 1 };
const TICKS = [0, 0.25, 0.5, 0.75, 1];

const rounded = (kw) => Number(kw.toPrecision(3));

function svg(tag, attributes) {
  const element = document.createElementNS(SVG, tag);
  Object.entries(attributes).forEach((attribute) => element.setAttribute(...attribute));
  return element;
}

/** The share of the samples in each status. Below a lone `working`, a machine counts as idle. */
function shares(kw, thresholds) {
  const given = STATUSES.filter((status) => thresholds[status] != null);
  const below = given.length === 1 ? "idle" : "off";
  const statuses = kw.filter((value) => value != null).map((value) => given.findLast((status) => value >= thresholds[status]) ?? below);
  return [...new Set([below, ...given])].map((status) => [status, statuses.filter((each) => each === status).length / statuses.length]);
}

/**
 * `history` is the answer of /v1/machines/{machine}/power. Returns `{element, show(thresholds)}`, with thresholds in
 * kW by status. The axis is a square root, so that standby and work can both be seen.
 */
export function thresholdChart({ kw, from, to, current, proposed }, onMove) {
  const top = 1.15 * Math.max(...kw, current?.working ?? 0, proposed?.working ?? 0, 0.001);
  const height = (value) => Math.sqrt(Math.min(1, Math.max(0, value / top)));
  let thresholds = {};

  function move(status, share) {
    const place = STATUSES.indexOf(status);
    const others = (statuses) => statuses.map((each) => thresholds[each]).filter((value) => value != null);
    const lowest = 1.02 * Math.max(top / 1e4, ...others(STATUSES.slice(0, place)));
    const highest = 0.98 * Math.min(top, ...others(STATUSES.slice(place + 1)));
    onMove(status, rounded(Math.max(lowest, Math.min(highest, top * Math.max(0, share) ** 2))));
  }

  function line(status, index) {
    const attributes = {
      role: "slider",
      tabindex: 0,
      "aria-label": `Threshold for ${status}`,
      "aria-orientation": "vertical",
      "aria-valuemin": 0,
      "aria-valuemax": rounded(top),
      style: { "--tint": statusColor(status), "--place": index },
      onpointerdown: ({ pointerId }) => element.setPointerCapture(pointerId),
      onpointermove({ pointerId, clientY }) {
        const box = plot.getBoundingClientRect();
        if (element.hasPointerCapture(pointerId)) move(status, (box.bottom - clientY) / box.height);
      },
      onkeydown(event) {
        if (!(event.key in STEPS)) return;
        event.preventDefault();
        move(status, height(thresholds[status]) + STEPS[event.key]);
      },
    };
    const element = h("div", attributes, h("span"));
    return element;
  }

  const path = kw.map((value, i) => (value == null ? "" : `${kw[i - 1] == null ? "M" : "L"}${i} ${(1 - height(value)).toFixed(3)}h1`));
  const curve = svg("svg", { viewBox: `0 0 ${kw.length} 1`, preserveAspectRatio: "none", role: "img", "aria-label": "The machine's power over time" });
  curve.append(svg("path", { d: path.join("") }));
  const tick = (share) => Number((top * share ** 2).toPrecision(2));
  const ticks = TICKS.map(tick).map((value) => h("span", { class: "tick muted", style: { "--height": height(value) } }, `${number(value)} kW`));
  const lines = STATUSES.map(line);
  const plot = h("div", { class: "threshold-plot" }, ticks, curve, lines);
  const summary = h("div", { class: "controls" });

  function show(chosen) {
    thresholds = chosen;
    for (const [i, status] of STATUSES.entries()) {
      const value = thresholds[status];
      Object.assign(lines[i], { hidden: value == null, ariaValueNow: value, ariaValueText: amount(value, "kW") });
      lines[i].style.setProperty("--height", height(value ?? 0));
      lines[i].firstChild.textContent = status;
    }
    const parts = thresholds.working == null ? [] : shares(kw, thresholds);
    fill(summary, parts.length > 0 && "Of the time, about", parts.map(([status, share]) => h("span", {}, statusBadge(status), " ", percent(share))));
  }

  const times = h("div", { class: "threshold-times muted" }, h("span", {}, time(from)), h("span", {}, time(to)));
  return { element: h("div", { class: "stack" }, plot, times, summary), show };
}
