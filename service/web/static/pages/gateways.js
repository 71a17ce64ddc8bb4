// Each gateway's login to the broker, who else gets in, and the certificate of Wattprint's own CA.

import { get, post, put, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { rowButton, showOnce } from "../lib/people.js";
import { table } from "../lib/table.js";
import { empty, muted, notice, unbroken } from "../lib/ui.js";

const TOPICS_SHOWN = 3;
const OUTSIDE =
  "Wattprint is using an outside broker. Logins, their topics and TLS are that broker's job, so set them up there.";
const CLIENTS = [
  { key: "address", label: "Address" },
  { key: "login", label: "Login", show: (login) => login ?? "none" },
  { key: "client_id", label: "Client id" },
  { key: "connected", label: "Last connected", show: time },
];

export default async function (view) {
  const broker = await view.get("/v1/broker");
  if (broker.own_broker) {
    brokerCard(view);
    gatewaysCard(view, broker);
  } else {
    view.card({ title: "Broker", show: () => empty("Logins are not made here", OUTSIDE) });
  }
  view.card({ title: "Encryption", show: () => encryption(broker) });
}

function brokerCard(view) {
  const button = (label, onclick) => h("div", {}, h("button", { onclick }, label));
  const show = ({ own_broker, is_closed, other_clients }) => {
    if (!own_broker) return muted(OUTSIDE);
    const mayChange = view.can("admin") && other_clients;
    if (is_closed) {
      const closed = notice("good", "The broker is closed. It takes only the gateways' logins, each on its own topics.");
      return [closed, mayChange && button("Open the broker", () => open(view, own_broker))];
    }
    return [
      notice("warn", `The broker is open: ${whoGetsIn(own_broker)} can read and send readings of every meter, at every site.`),
      other_clients?.length ? [muted("These have connected with no login of their own:"), table(CLIENTS, other_clients)] : null,
      mayChange ? button("Close the broker", () => close(view)) : muted("An administrator of the first site can close it."),
    ];
  };
  view.card({ title: "Broker", load: () => view.get("/v1/broker"), show });
}

const whoGetsIn = ({ is_on_network, shared_logins }) =>
  is_on_network ? `anyone with the shared login “${shared_logins.join("” or “")}”` : "anyone on Wattprint's computer";

async function close(view) {
  const { other_clients } = await get("/v1/broker");
  const note = h(
    "div",
    { class: "stack" },
    other_clients.length
      ? [h("p", {}, "These senders will be cut off, unless they have got a login of their own since:"), table(CLIENTS, other_clients)]
      : h("p", {}, "No sender has been seen without a login of its own."),
    muted("A device that is switched off may be missing here. Most devices lose their readings while they are cut off."),
  );
  if (await confirmDialog("Close the broker?", note, "Close the broker", () => setClosed(true))) view.redraw();
}

async function open(view, broker) {
  const note = `Then ${whoGetsIn(broker)} can use every topic again.`;
  if (await confirmDialog("Open the broker?", note, "Open the broker", () => setClosed(false))) view.redraw();
}

const setClosed = (is_closed) => put("/v1/broker", {}, { is_closed });

function gatewaysCard(view, broker) {
  const actions = (_, row) => [
    rowButton("Change", row.name, () => change(view, row)),
    rowButton("Revoke", row.name, () => revoke(view, row)),
  ];
  const columns = [
    { key: "login", label: "Login", show: unbroken },
    view.can("admin") && { label: "Action", show: actions },
    { key: "topics", label: "Topics", show: topicList },
    { key: "last_connection", label: "Last connected", show: lastConnection },
  ];
  view.card({
    title: "Gateways",
    note: "Devices and pollers that send over MQTT, each with its own login",
    actions: view.can("admin") && h("button", { id: "add-gateway", class: "primary", onclick: () => add(view, broker) }, "Add a gateway"),
    load: () => view.get("/v1/gateways"),
    show: ({ rows }) => (rows.length ? table(columns, rows) : muted("None yet.")),
  });
}

function topicList(topics) {
  const lines = topics.map((topic) => h("div", {}, topic));
  return topics.length > TOPICS_SHOWN ? h("details", {}, h("summary", {}, `${topics.length} topics`), lines) : lines;
}

const lastConnection = (last) =>
  last ? [unbroken(time(last.connected)), " ", unbroken(`from ${last.address}, ${last.uses_tls ? "with" : "without"} TLS`)] : "never";

function rightsFields({ meters, machines }) {
  const choices = (name, label, entries) =>
    entries.length && { name, label, type: "choices", wide: true, options: entries.map((each) => each.name) };
  return [
    choices("meters", "Meters that it sends", meters),
    choices("machines", "Machines that it sends", machines),
    { name: "whole_site", label: "Every meter and machine", type: "checkbox", help: "On Wattprint's own topics, and at this site only." },
    { name: "topics", label: "Topics", type: "textarea", wide: true, help: "Any others, one on each line, like tele/press1/#." },
  ];
}

const asRights = ({ topics = "", ...values }) => ({
  ...values,
  topics: topics.split("\n").map((line) => line.trim()).filter(Boolean),
});

async function add(view, { own_broker }) {
  const made = await formDialog({
    title: "Add a gateway",
    fields: [{ name: "name", label: "Name", required: true, help: "Letters, digits, - or _, like hall-2." }, ...rightsFields(view.plant)],
    submit: "Make the login",
    onSubmit: (values) => post("/v1/gateways", {}, asRights(values)),
  });
  if (!made) return;
  const [scheme, port] = own_broker.tls_port ? ["mqtts", own_broker.tls_port] : ["mqtt", own_broker.port];
  const url = `${scheme}://${made.login}:${made.password}@${location.hostname}:${port}`;
  const note = [h("p", {}, "Copy the password now. It cannot be shown again. The login may use:"), topicList(made.topics)];
  await showOnce(`The gateway ${made.name}`, note, ["login", made.login], ["password", made.password], ["broker's URL", url]);
  view.redraw();
}

async function change(view, { name, topics }) {
  const changed = await formDialog({
    title: `Change ${name}`,
    note: "What you tick is added to the topics below. The password stays.",
    fields: rightsFields(view.plant),
    values: { topics: topics.join("\n") },
    onSubmit: (values) => put(`/v1/gateways/${name}`, {}, asRights(values)),
  });
  if (changed) view.redraw();
}

async function revoke(view, { name }) {
  const note = "The gateway is cut off within seconds. This cannot be undone.";
  if (await confirmDialog(`Revoke ${name}?`, note, "Revoke", () => remove(`/v1/gateways/${name}`))) view.redraw();
}

function encryption({ own_broker, own_ca }) {
  const { port, tls_port } = own_broker ?? {};
  const ports = tls_port
    ? `The broker takes TLS on port ${tls_port}${port ? `, and unencrypted connections on port ${port}` : " only"}.`
    : `The broker takes only unencrypted connections, on port ${port}. Start Wattprint with --tls to add TLS.`;
  return [
    h("p", {}, location.protocol === "https:" ? "This page came by HTTPS." : "This page came by HTTP, unencrypted."),
    own_broker && h("p", {}, ports),
    own_ca && [
      h("p", {}, "Wattprint has made its own certificate. Browsers and gateways trust it once they have the certificate of its authority (CA)."),
      h("div", {}, h("a", { href: "ca.crt", download: "wattprint-ca.crt" }, "Download the CA's certificate")),
      muted(`It works for ${own_ca.names.join(", ")}. Check the SHA-256 against the one that Wattprint printed when it started:`),
      h("pre", {}, own_ca.fingerprint),
    ],
  ];
}
