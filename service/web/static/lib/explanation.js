// A text that a pointer shows by resting on something, shown also by a tap or by Enter.

import { h } from "./dom.js";

const GAP_PX = 8;

/** Makes `element`, which is a button or has that role, open `text` beside it. */
export function explains(element, text) {
  element.addEventListener("click", () => show(element, text));
  return element;
}

/** Does that for each part of an SVG drawing that has a <title>. */
export function explainDrawing(svg) {
  for (const { parentElement: part, textContent: text } of svg.querySelectorAll("title")) {
    if (part === svg) continue;
    Object.assign(part, { role: "button", tabIndex: 0 });
    explains(part, text).addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      show(part, text);
    });
    svg.role = "group"; // an image has no parts
  }
  return svg;
}

function show(anchor, text) {
  const ontoggle = ({ newState }) => newState === "closed" && note.remove();
  const note = h("div", { class: "explanation", popover: "auto", role: "status", ontoggle }, text);
  (anchor.closest("dialog") ?? document.body).append(note);
  note.showPopover();
  const { left, top, bottom } = anchor.getBoundingClientRect();
  const fitsBelow = bottom + GAP_PX + note.offsetHeight < innerHeight;
  note.style.top = `${fitsBelow ? bottom + GAP_PX : top - GAP_PX - note.offsetHeight}px`;
  note.style.left = `${Math.max(GAP_PX, Math.min(left, innerWidth - note.offsetWidth - GAP_PX))}px`;
  const hide = () => note.isConnected && note.hidePopover();
  anchor.addEventListener("blur", hide, { once: true });
  for (const name of ["wheel", "touchmove"]) addEventListener(name, hide, { once: true, passive: true });
}
