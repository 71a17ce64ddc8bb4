// Plotly charts in the page's theme.

import { chartValues } from "./chart-values.js";
import { color, seriesColor } from "./colors.js";
import { h } from "./dom.js";

// Plotly reads tags in these keys of a trace, so their text is escaped. Templates are ours, and must hold no user's text.
const TEXT_KEYS = ["name", "x", "y", "text", "hovertext", "customdata", "label", "labels", "parents", "ticktext"];
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };

const RETRY_MS = 5_000;

let plotly;

/** The script is large, so it is fetched only once a chart is wanted. */
function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = undefined;
      reject(new Error("The chart could not be loaded."));
    };
    document.head.append(h("script", { src: "static/plotly.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return plotly;
}

class Chart extends HTMLElement {
  #resizes = new ResizeObserver(() => this.#draw());

  connectedCallback() {
    this.#resizes.observe(this);
    (this.closest(".drawing") ?? this).after(this.values);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    this.values.remove();
    window.Plotly?.purge(this);
  }

  async #draw() {
    const Plotly = await loadPlotly().catch((error) => void (this.textContent = error.message));
    if (!this.isConnected) return;
    if (!Plotly) return void setTimeout(() => this.#draw(), RETRY_MS);
    if (!this.data) this.textContent = "";
    const size = { width: this.clientWidth, height: this.clientHeight };
    await Plotly.newPlot(this, this.figure.traces, { ...themed(this.figure.layout), ...size }, CONFIG);
    this.removeAttribute("data-zoomed");
    this.on?.("plotly_relayout", (change) => this.toggleAttribute("data-zoomed", "xaxis.range[0]" in change));
  }
}
customElements.define("wattprint-chart", Chart);

/** `label` says what the chart shows to those who can't see it. `height` is in rem. */
export function chart(label, traces, layout = {}, height = 18) {
  const element = h("wattprint-chart", { role: "img", "aria-label": label, style: { "min-height": `${height}rem` } });
  element.figure = { traces: escaped(traces), layout: escaped(layout) };
  element.values = chartValues(element, traces, layout);
  return element;
}

/** The `marker` of a bar that is an estimate, or is based on incomplete data. `flags` has one entry for each bar. */
export function hatched(fill, flags) {
  const shape = flags.map((flag) => (flag ? "/" : ""));
  return { color: fill, pattern: { shape, bgcolor: fill, fgcolor: color("card"), size: 6, solidity: 0.35 } };
}

function escaped(value, isText = false) {
  if (typeof value === "string") return isText ? value.replaceAll("&", "&amp;").replaceAll("<", "&lt;") : value;
  if (Array.isArray(value)) return value.map((item) => escaped(item, isText));
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, escaped(item, TEXT_KEYS.includes(key))]));
}

function themed({ xaxis, yaxis, legend, ...layout }) {
  const { fontFamily: family, fontSize } = getComputedStyle(document.documentElement);
  const rem = parseFloat(fontSize);
  const font = { family, size: 0.8 * rem, color: color("muted") };
  const axis = {
    automargin: true,
    gridcolor: color("line"),
    zerolinecolor: color("line"),
    tickcolor: "transparent",
    separatethousands: true,
  };
  const touch = matchMedia("(pointer: coarse)").matches; // there a drag must scroll the page
  return {
    font,
    colorway: Array.from({ length: 8 }, (_, index) => seriesColor(index)),
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { l: 0.3 * rem, r: 0.6 * rem, t: 0.4 * rem, b: 0.3 * rem },
    separators: ".,",
    dragmode: touch ? false : "zoom",
    hoverlabel: {
      bgcolor: color("card"),
      bordercolor: color("line"),
      font: { ...font, color: color("text") },
      namelength: -1,
    },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1.02, yanchor: "bottom", traceorder: "normal", ...legend },
    xaxis: { ...axis, showgrid: false, ...xaxis },
    yaxis: { ...axis, fixedrange: true, rangemode: "tozero", ticklabelstandoff: 6, exponentformat: "none", ...yaxis },
    ...layout,
  };
}
