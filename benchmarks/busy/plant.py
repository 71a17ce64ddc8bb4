"""The busy plant's layout, and its plant file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from benchmarks.harness import check
from benchmarks.load import iso
from calc.core.times import Floats, Ints

MACHINES_PER_PROCESS, MACHINES_PER_BOARD, MACHINES_PER_HALL = 10, 50, 100
STEPS, PRODUCTS = 4, 200
MACHINES_PER_LINE = STEPS * MACHINES_PER_PROCESS  # a line is the four processes that its products pass
KG_PER_KWH = 0.4
THRESHOLDS_KW = {"standby": 0.2, "idle": 1, "working": 7}


def price_per_kwh(epoch_s: Ints) -> Floats:
    return (15 + epoch_s // 3600 * 7 % 19) / 100


@dataclass(frozen=True)
class BusyPlant:
    size: int  # in machines

    def __post_init__(self) -> None:
        check(self.size > 0 and self.size % MACHINES_PER_LINE == 0, f"machines come in sets of {MACHINES_PER_LINE}")

    @cached_property
    def machines(self) -> list[str]:
        """Each one's meter has the same name."""
        return [f"m{number:05}" for number in range(self.size)]

    @cached_property
    def processes(self) -> list[str]:
        return self._numbered("process", MACHINES_PER_PROCESS)

    @cached_property
    def halls(self) -> list[str]:
        return self._numbered("hall", MACHINES_PER_HALL)

    @cached_property
    def boards(self) -> list[str]:
        return self._numbered("board", MACHINES_PER_BOARD)

    @property
    def lines(self) -> int:
        return self.size // MACHINES_PER_LINE

    @cached_property
    def products(self) -> list[str]:
        """Product n is made on line n % lines. Past 8,000 machines there are over 200, one for each line."""
        return [f"part{number:04}" for number in range(max(PRODUCTS, self.lines))]

    @cached_property
    def has_thresholds(self) -> np.ndarray:
        return np.arange(self.size) % 5 == 4

    @cached_property
    def meters(self) -> dict[str, dict[str, Any]]:
        """The machines' meters come first, and then those of the processes' air."""

        def electric(number: int, **keys: object) -> dict[str, Any]:
            kind = {"kind": "power", "unit": "kW"} if number % 2 else {"kind": "counter", "unit": "kWh"}
            return kind | keys

        air = {"kind": "power", "unit": "m3/h", "carrier": "compressed_air"}
        return {
            **{
                name: electric(number, machine=name, parent=self.boards[number // MACHINES_PER_BOARD])
                for number, name in enumerate(self.machines)
            },
            **{f"air_{name}": air | {"process": name} for name in self.processes},
            **{name: electric(0, parent="main") for name in self.boards},
            **{f"lights_{name}": electric(0, zone=name, parent="main") for name in self.halls},
            "compressor": electric(1, machine="compressor", parent="main"),
            "solar": electric(1, solar=True, parent="main"),
            "main": electric(0, max_power=f"{30 * self.size} kW"),
        }

    def document(self, kg_per_kwh: float = KG_PER_KWH, scales: dict[str, float] | None = None) -> dict[str, Any]:
        thresholds = {status: f"{kw} kW" for status, kw in THRESHOLDS_KW.items()} | {"dwell": "10s"}
        scaled = {name: self.meters[name] | {"scale": scale} for name, scale in (scales or {}).items()}
        return {
            "site": {"name": "Busy plant (simulated)", "timezone": "UTC", "currency": "EUR"},
            "shifts": {"early": "06:00-14:00", "late": "14:00-22:00", "night": "22:00-06:00"},
            "carriers": {"compressed_air": {"made_by": "compressor"}},
            "factors": [{"carrier": "electricity", "value": kg_per_kwh, "unit": "kg/kWh", "source": "Simulated"}],
            "prices": [{"carrier": "electricity", "file": "prices.csv", "unit": "EUR/kWh", "stamp": "start"}],
            "zones": {name: {"allocate_by": "run_time"} for name in self.halls},
            "processes": {
                name: {"zone": self.halls[number * MACHINES_PER_PROCESS // MACHINES_PER_HALL]}
                for number, name in enumerate(self.processes)
            },
            "machines": {
                name: {"process": self.processes[number // MACHINES_PER_PROCESS]}
                | ({"thresholds": thresholds} if self.has_thresholds[number] else {})
                for number, name in enumerate(self.machines)
            }
            | {"compressor": {"zone": self.halls[0]}},
            "products": {
                name: {"routing": self.processes[number % self.lines * STEPS :][:STEPS]}
                for number, name in enumerate(self.products)
            },
            "meters": self.meters | scaled,
        }

    def write(self, folder: Path, start_s: int, end_s: int, **changes: Any) -> Path:
        """Writes the plant file, and beside it hourly prices for this time. JSON is YAML too."""
        hours = np.arange(start_s - 86400, end_s + 86400, 3600)
        rows = [f"{iso(hour)},{price}\n" for hour, price in zip(hours.tolist(), price_per_kwh(hours), strict=True)]
        (folder / "prices.csv").write_text("time,price\n" + "".join(rows))
        (path := folder / "plant.yaml").write_bytes(orjson.dumps(self.document(**changes), option=orjson.OPT_INDENT_2))
        return path

    def _numbered(self, prefix: str, machines_each: int) -> list[str]:
        return [f"{prefix}{number}" for number in range(-(-self.size // machines_each))]
