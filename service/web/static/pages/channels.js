// Where alerts and reports are sent, and what became of each message.

import { post, put, remove } from "../lib/api.js";
import { sendTest } from "../lib/channels.js";
import { h } from "../lib/dom.js";
import { confirmDialog, formDialog } from "../lib/form.js";
import { time } from "../lib/format.js";
import { rowButton } from "../lib/people.js";
import { table } from "../lib/table.js";
import { badge, empty, muted } from "../lib/ui.js";

/** Each kind's title, and where its URL comes from. */
const KINDS = {
  email: ["Email"],
  teams: ["Microsoft Teams", "In Teams, add a workflow that posts to a channel when a webhook request is received."],
  slack: ["Slack", "The URL of an incoming webhook, which starts with https://hooks.slack.com/."],
  google_chat: ["Google Chat", "The URL of one of the space's webhooks."],
  ntfy: ["ntfy", "The server and the topic, like https://ntfy.example.com/plant-alerts."],
  webhook: ["Webhook", "It gets a POST with JSON that has title, message and type."],
};
const SECURITIES = [
  ["starttls", "STARTTLS (port 587)"],
  ["tls", "TLS (port 465)"],
  ["none", "None (port 25)"],
];
const STATES = { sent: ["sent", "good"], waiting: ["waiting", "warn"], given_up: ["given up", "bad"] };

export default function (view) {
  const buttons = (_, channel) => [
    rowButton("Test", channel.name, () => sendTest(channel.name, `/v1/channels/${channel.id}/test`)),
    rowButton("Change", channel.name, () => edit(view, channel)),
    rowButton("Remove", channel.name, () => removeChannel(view, channel)),
  ];
  const columns = [
    { key: "name", label: "Name" },
    { label: "Actions", show: buttons },
    { key: "kind", label: "Kind", show: (kind) => KINDS[kind][0] },
    { label: "Goes to", wide: true, show: (_, { settings }) => settings.recipients?.join(", ") ?? settings.server },
    { key: "problem", label: "Problem", wide: true },
  ];
  view.card({
    title: "Channels",
    note: "Passwords and URLs are stored encrypted, and never shown again",
    actions: h("button", { class: "primary", onclick: () => edit(view) }, "Add a channel"),
    load: () => view.get("/v1/channels"),
    show: ({ rows }) =>
      rows.length
        ? table(columns, rows)
        : empty("No channels yet", "Add one, test it, and choose it in the ", h("a", { href: view.link("alert-rules") }, "alert rules"), "."),
  });
  const messageColumns = [
    { key: "created", label: "Queued", show: time },
    { key: "state", label: "State", show: (state) => badge(...STATES[state]) },
    { key: "channel", label: "To", show: (channel, { recipient }) => recipient ?? channel },
    { key: "subject", label: "Subject", wide: true },
    { key: "error", label: "Problem", wide: true },
  ];
  view.card({
    title: "Latest messages",
    note: "One that fails is tried again for seven days",
    load: () => view.get("/v1/notifications"),
    show: ({ rows }) => (rows.length ? table(messageColumns, rows) : muted("None.")),
  });
}

async function edit(view, channel) {
  const isKind = (wanted) => (values) => (channel ?? values).kind === wanted;
  const keep = channel ? "Leave it empty to keep the stored one." : "";
  const mail = [
    { name: "recipients", label: "Recipients", required: true, wide: true, help: "Mail addresses, with commas between them." },
    { name: "sender", label: "Sender", type: "email", required: true, help: "An address that the server may send from." },
    { name: "server", label: "Mail server", required: true, placeholder: "mail.example.com" },
    { name: "security", label: "Encryption", type: "select", options: SECURITIES, required: true },
    { name: "port", label: "Port", type: "number", help: "Empty for the encryption's usual one." },
    { name: "username", label: "User name", autocomplete: "off", help: "Empty if the server needs none." },
    { name: "password", label: "Password", type: "password", autocomplete: "new-password", help: keep },
  ];
  const urls = Object.entries(KINDS)
    .filter(([, [, help]]) => help)
    .map(([kind, [, help]]) => ({
      name: "url",
      label: "URL",
      required: !channel,
      wide: true,
      autocomplete: "off",
      help: `${help} ${keep}`,
      when: isKind(kind),
    }));
  const kinds = Object.entries(KINDS).map(([kind, [title]]) => [kind, title]);
  const saved = await formDialog({
    title: channel ? `Change ${channel.name}` : "Add a channel",
    fields: [
      { name: "name", label: "Name", required: true, help: "Who gets it, like Maintenance." },
      !channel && { name: "kind", label: "Kind", type: "select", options: kinds, required: true },
      ...mail.map((field) => ({ ...field, when: isKind("email") })),
      ...urls,
    ],
    values: channel
      ? { ...channel.settings, name: channel.name, recipients: channel.settings.recipients?.join(", ") }
      : { kind: "email", security: "starttls" },
    onSubmit(values) {
      const recipients = values.recipients?.split(/[\s,;]+/).filter(Boolean);
      const body = { kind: channel?.kind, ...values, recipients };
      return channel ? put(`/v1/channels/${channel.id}`, {}, body) : post("/v1/channels", {}, body);
    },
  });
  if (saved) view.redraw();
}

async function removeChannel(view, { id, name }) {
  const note = "Rules and reports no longer send to it, and the messages that wait for it are dropped.";
  if (await confirmDialog(`Remove ${name}?`, note, "Remove", () => remove(`/v1/channels/${id}`))) view.redraw();
}
