"""The text of a systemd unit and of its file of variables. See systemd.service(5) and systemd.exec(5)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from calc.core.errors import InputError

MARK = "# Written by `wattprint install`, which replaces it. Make your own changes with `systemctl edit`."

# Left out: PrivateDevices and ProtectClock hide serial ports, MemoryDenyWriteExecute can stop PostgreSQL's query
# compiler and Python's callbacks from C, and NoExecPaths would stop the downloaded servers.
_LIMITS = """\
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=read-only
PrivateTmp=yes
ProtectControlGroups=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
LockPersonality=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM"""


@dataclass(frozen=True)
class Unit:
    description: str
    command: Sequence[str]
    user: str
    groups: Sequence[str]
    home: Path
    writable: Sequence[Path]  # beside `home`
    variables_file: Path
    uses_low_port: bool

    def text(self) -> str:
        capabilities = "CAP_NET_BIND_SERVICE" if self.uses_low_port else ""
        program, *arguments = map(_word, self.command)
        return f"""\
{MARK}

[Unit]
Description={self.description}
Wants=network-online.target
After=network-online.target
RequiresMountsFor={" ".join(_word(str(path)) for path in (self.home, *self.writable))}

[Service]
ExecStart={program} {" ".join(arguments).replace("$", "$$")}
User={self.user}
SupplementaryGroups={" ".join(self.groups)}
Environment={_word(f"HOME={self.home}")}
EnvironmentFile={self.variables_file}
Restart=always
RestartSec=5
# Only Wattprint gets the signal, and it stops its servers in order.
KillMode=mixed
TimeoutStopSec=150

ReadWritePaths={" ".join(_word(str(path)) for path in (self.home, *self.writable))}
CapabilityBoundingSet={capabilities}
AmbientCapabilities={capabilities}
{_LIMITS}

[Install]
WantedBy=multi-user.target
"""


def variables_text(variables: Mapping[str, str]) -> str:
    lines = [MARK]
    for name, value in variables.items():
        if not value.isprintable():
            raise InputError(f"the value for {name} has a line break or a control character; remove that")
        escaped = re.sub(r'["\\`$]', r"\\\g<0>", value)
        lines.append(f'{name}="{escaped}"')
    return "\n".join([*lines, ""])


def _word(text: str) -> str:
    if not text.isprintable():
        raise InputError(f"{text!r} has a line break or a control character, which a unit cannot hold; rename it")
    if not re.fullmatch(r"[\w/.:=-]+", text, re.ASCII):
        text = '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'
    return text.replace("%", "%%")
