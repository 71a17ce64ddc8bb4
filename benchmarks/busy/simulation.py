"""What the busy plant's meters and machines send, and the true figures behind it."""

from dataclasses import dataclass

import numpy as np

from benchmarks.busy.plant import MACHINES_PER_BOARD, MACHINES_PER_LINE, MACHINES_PER_PROCESS, BusyPlant
from calc.core.times import Floats, Ints

STATUSES = ("working", "idle", "standby", "setup", "fault")  # thresholds can tell only the first three
STATUS_KW = np.array([14, 3, 0.5, 5, 2])
FUNCTION = "machining"
AIR_KWH_PER_M3 = 0.1
ORDER_S = 3600


@dataclass(frozen=True)
class Pace:
    """Seconds between a meter's readings, a machine's reports, and its changes of status. Each divides the next."""

    reading_s: int
    report_s: int
    status_s: int


HISTORY = Pace(reading_s=60, report_s=300, status_s=300)


def live_pace(plant: BusyPlant) -> Pace:
    return Pace(reading_s=1 if plant.size < 2000 else 5, report_s=5, status_s=30)


@dataclass(frozen=True)
class Period:
    """Arrays by meter or machine, and by time. Power and status hold from each reading until the next."""

    plant: BusyPlant
    pace: Pace
    epoch_s: Ints
    rate: Floats  # kW, or m3/h of air
    sent: Floats  # the same, or a counter's running total
    status: Ints
    report_epoch_s: Ints
    good: Ints  # parts since the report before, like `scrap`
    scrap: Ints

    @property
    def kwh(self) -> Floats:
        return self.rate * (self.pace.reading_s / 3600)

    @property
    def reported_status(self) -> Ints:
        return self.status[:, :: self.pace.report_s // self.pace.reading_s]

    def direct_kwh(self) -> Floats:
        """By process and time: its machines' energy."""
        return self.kwh[: self.plant.size].reshape(len(self.plant.processes), MACHINES_PER_PROCESS, -1).sum(axis=1)

    def good_by_process(self, after_s: int, before_s: float = np.inf) -> Ints:
        """A count at `after_s` itself is of parts that were made before then."""
        counted = (self.report_epoch_s > after_s) & (self.report_epoch_s < before_s)
        return (self.good * counted).reshape(len(self.plant.processes), -1).sum(axis=1)

    def orders(self) -> tuple[Ints, Ints]:
        """The numbers of the order and the product in each report. The machines change theirs at different times."""
        machine, lines = np.arange(self.plant.size)[:, None], self.plant.lines
        hour = (self.report_epoch_s + machine % 12 * 300) // ORDER_S
        turn = (hour * MACHINES_PER_PROCESS + machine % MACHINES_PER_PROCESS) % (len(self.plant.products) // lines)
        return hour * 10**5 + machine, turn * lines + machine // MACHINES_PER_LINE


class Simulation:
    """Gives one period after the other, and carries the counters across them."""

    def __init__(self, plant: BusyPlant, start_s: int) -> None:
        self.plant, self.now_s = plant, start_s
        self._random = np.random.default_rng(0)
        self._is_counter = np.array([meter["kind"] == "counter" for meter in plant.meters.values()])
        self._totals = np.full((self._is_counter.sum(), 1), 1000.0)

    def advance(self, end_s: int, pace: Pace) -> Period:
        epoch_s, reports = np.arange(self.now_s, end_s, pace.reading_s), np.arange(self.now_s, end_s, pace.report_s)
        status = self._status(epoch_s, pace)
        rate = self._rates(epoch_s, status)
        totals = np.hstack([self._totals, rate[self._is_counter] * (pace.reading_s / 3600)]).cumsum(axis=1)
        sent = rate.copy()
        sent[self._is_counter], self._totals = totals[:, :-1].round(6), totals[:, -1:]
        made = (self._status(reports - pace.report_s, pace) == 0) * (pace.report_s // 5)
        scrap = self._random.binomial(made, 0.02)
        self.now_s = end_s
        return Period(self.plant, pace, epoch_s, rate, sent, status, reports, made - scrap, scrap)

    def _status(self, epoch_s: Ints, pace: Pace) -> Ints:
        """Working alternates with the other statuses."""
        machine = np.arange(self.plant.size)[:, None]
        turn = (epoch_s + machine * pace.report_s) // pace.status_s
        others = np.where(self.plant.has_thresholds, 2, len(STATUSES) - 1)[:, None]
        return np.where(turn % 2, 1 + (turn * 2654435761 + machine * 40503) // 2**13 % others, 0)

    def _rates(self, epoch_s: Ints, status: Ints) -> Floats:
        """In the order of the plant's meters."""
        plant = self.plant

        def noisy(level: Floats | float, rows: int) -> Floats:
            return (level * self._random.uniform(0.9, 1.1, (rows, len(epoch_s)))).round(2)

        machines = noisy(STATUS_KW[status], plant.size)
        air, lights = noisy(40, len(plant.processes)), noisy(12, len(plant.halls))
        boards = np.add.reduceat(machines, np.arange(0, plant.size, MACHINES_PER_BOARD)) + 2  # with losses
        compressor = AIR_KWH_PER_M3 * air.sum(axis=0)
        solar = noisy(2 * plant.size * np.maximum(0, -np.cos(epoch_s % 86400 / 86400 * 2 * np.pi)), 1)
        main = boards.sum(axis=0) + lights.sum(axis=0) + compressor + 0.1 * plant.size - solar
        return np.vstack([machines, air, boards, lights, compressor.round(3), solar, main])
