"""The machine states of common standards, as our statuses. Keys are the values as sent, in lower case.

A number means different things in each (4 is Idle in PackML and Working in VDMA), so a machine names its vocabulary.
"""

from collections.abc import Mapping

# The Execution event. UNAVAILABLE says that the adapter has lost the machine, not that the machine is off.
_MTCONNECT = {
    "active": "working",
    "ready": "idle",
    "wait": "idle",
    "feed_hold": "idle",
    "interrupted": "idle",
    "optional_stop": "idle",
    "program_optional_stop": "idle",
    "program_stopped": "idle",
    "program_completed": "idle",
    "stopped": "standby",
    "unavailable": "unknown",
}

# In the order of their numbers, from 0. A passing state counts as the state that it leads to, except on the way up to
# production, which is set-up. OPC UA's parent states 18 and 19 don't say which of their children holds.
_PACKML = {
    "undefined": "unknown",
    "clearing": "setup",
    "stopped": "standby",
    "starting": "setup",
    "idle": "idle",
    "suspended": "idle",
    "execute": "working",
    "stopping": "standby",
    "aborting": "fault",
    "aborted": "fault",
    "holding": "idle",
    "held": "idle",
    "unholding": "setup",
    "suspending": "idle",
    "unsuspending": "setup",
    "resetting": "setup",
    "completing": "idle",
    "complete": "idle",
    "running": "unknown",
    "cleared": "unknown",
}

# VDMA 34179, from 0 in the order of the default numbers of Siemens' function blocks.
_VDMA = {
    "undefined": "unknown",
    "off": "off",
    "standby": "standby",
    "operational": "idle",
    "working": "working",
    "powering_up": "setup",
    "powering_down": "standby",
}


def _numbered(states: Mapping[str, str]) -> dict[str, str]:
    return {**states, **{str(number): status for number, status in enumerate(states.values())}}


def _spelled(states: Mapping[str, str]) -> dict[str, str]:
    return {name.replace("_", joint): status for name, status in states.items() for joint in ("_", " ", "")}


VOCABULARIES: Mapping[str, Mapping[str, str]] = {
    "mtconnect": _spelled(_MTCONNECT),
    "packml": _numbered(_PACKML) | {"completed": "idle"},
    "vdma": _spelled(_numbered(_VDMA)),
}
