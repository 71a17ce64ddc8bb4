// What surrounds every page: the navigation and the theme.

import { fill, h } from "./dom.js";
import { keepingMenuPosition, menu } from "./menu.js";

const THEME = "wattprint.theme";
export const systemDark = matchMedia("(prefers-color-scheme: dark)");

const brand = () => h("div", { class: "brand" }, h("img", { src: "static/icon.svg", alt: "" }), "Wattprint");
const theme = () => localStorage.getItem(THEME) ?? (systemDark.matches ? "dark" : "light");

export function applyTheme() {
  document.documentElement.dataset.theme = theme();
}

export function showFrame({ links, content, onTheme, onSignOut }) {
  const other = theme() === "dark" ? "light" : "dark";
  const switchTheme = () => {
    localStorage.setItem(THEME, other);
    onTheme();
  };
  const footer = h(
    "footer",
    {},
    h("button", { id: "theme", class: "quiet", onclick: switchTheme }, other === "dark" ? "Dark theme" : "Light theme"),
    h("a", { href: "docs" }, "API reference"),
    h("button", { class: "quiet", onclick: onSignOut }, "Sign out"),
  );
  const skip = h("button", { class: "skip", onclick: () => document.querySelector("h1").focus() }, "Skip to the page");
  const side = h("div", { class: "side" }, h("div", {}, brand(), menu(links), footer));
  keepingMenuPosition(() => {
    // A page that draws itself again must not take away a dialog in which someone is typing.
    document.querySelectorAll("body > :not(dialog)").forEach((element) => element.remove());
    document.body.prepend(skip, h("div", { class: "frame" }, side, h("main", {}, content)));
  });
}

/** A single card in place of the frame. */
export function showGate(...content) {
  document.title = "Wattprint";
  fill(document.body, h("main", { class: "gate" }, h("div", { class: "card" }, brand(), content)));
}
