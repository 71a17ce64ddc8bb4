// The menu of pages, by group. On a phone it is folded away behind a button.

import { h } from "./dom.js";

/** `links` are `{href, title, group, current}`. Gives the button and the list. */
export function menu(links) {
  const link = ({ href, title, current }) => h("a", { href, "aria-current": current && "page" }, title);
  const groups = [...Map.groupBy(links, ({ group }) => group)].map(([name, members]) =>
    h("div", { role: "group", "aria-label": name }, h("p", { "aria-hidden": "true" }, name), members.map(link)),
  );
  const show = (open) => (button.ariaExpanded = String(open));
  const onclick = () => show(button.ariaExpanded !== "true");
  const button = h("button", { class: "menu", "aria-expanded": "false", "aria-controls": "pages", onclick }, "☰ Menu");
  const onkeydown = ({ key }) => {
    if (key !== "Escape") return;
    show(false);
    button.focus();
  };
  return [button, h("nav", { id: "pages", "aria-label": "Pages", onkeydown, onclick: () => show(false) }, groups)];
}

/** Calls `draw`, which makes the menu anew, and keeps the menu's scroll position with the current page in sight. */
export function keepingMenuPosition(draw) {
  const scrolled = document.getElementById("pages")?.scrollTop ?? 0;
  draw();
  const nav = document.getElementById("pages");
  const current = nav.querySelector("[aria-current]");
  const [top, bottom] = [current?.offsetTop, current?.offsetTop + current?.offsetHeight];
  const inSight = !current || (top >= scrolled && bottom <= scrolled + nav.clientHeight);
  nav.scrollTop = inSight ? scrolled : top - nav.clientHeight / 2;
}
