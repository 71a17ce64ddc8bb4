// Sending a file with a progress bar, which `fetch` cannot give.

import { ApiError, credentials, queryString } from "./api.js";
import { h } from "./dom.js";
import { percent } from "./format.js";

/** Returns `{element, answer, cancel}`. `working` is what the service does once the file has arrived. */
export function upload(path, params, file, working) {
  const request = new XMLHttpRequest();
  const bar = h("progress", { max: 1, value: 0, "aria-label": "Progress" });
  const text = h("span", { class: "muted", "aria-live": "off" }, "Sending…");
  const cancel = () => request.abort();
  const button = h("button", { type: "button", class: "quiet", onclick: cancel }, "Cancel");
  const answer = new Promise((resolve, reject) => {
    request.upload.onprogress = ({ loaded, total }) => {
      bar.value = total && loaded / total;
      text.textContent = `Sending… ${percent(bar.value)}`;
    };
    request.upload.onload = () => {
      bar.removeAttribute("value");
      text.textContent = working;
      button.remove(); // the service has all of it, and would carry on
    };
    request.onabort = () => reject(new ApiError("The upload was cancelled, and nothing was stored."));
    request.onerror = () => {
      const advice = "Check that Wattprint is running, and choose the file again if it has changed since.";
      reject(new ApiError(`The upload got no answer. ${advice}`));
    };
    request.onload = () => {
      const { status, response } = request;
      if (status < 300) resolve(response);
      else reject(new ApiError(response?.detail ?? `Wattprint answered with error ${status}.`, response ?? {}));
    };
  });
  request.open("POST", `.${path}${queryString(params)}`);
  request.responseType = "json";
  Object.entries(credentials()).forEach((header) => request.setRequestHeader(...header));
  request.send(file);
  return { element: h("div", { class: "controls" }, bar, text, button), answer, cancel };
}
