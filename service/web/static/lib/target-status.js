// How a target's status and unit are shown.

import { badge } from "./ui.js";

const TONES = { "on track": "good", met: "good", "at risk": "warn", missed: "bad", unknown: "off" };

export const targetBadge = (status) => badge(status, TONES[status]);

export const unitText = (unit) => unit.replace("CO2e", "CO₂e");
