from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml

from calc.core.times import BUCKET, parse_instant
from calc.tariffs.bill import bills, months_of
from calc.tariffs.load import Load
from calc.tariffs.tariff import read_tariffs


class Site:
    """A steady load with peaks that a test sets, and its bills."""

    def __init__(self, timezone, start, end, kw, kvar=np.nan):
        self.timezone = ZoneInfo(timezone)
        self.start, self.end = self.instant(start), self.instant(end)
        self.kw, self.kvar = (np.full((self.end - self.start) // BUCKET, float(each)) for each in (kw, kvar))

    def instant(self, text):
        return parse_instant(text, self.timezone)

    def set(self, time, kw, kvar=None, quarter_hours=1):
        first = (self.instant(time) - self.start) // BUCKET
        self.kw[first : first + quarter_hours] = kw
        if kvar is not None:
            self.kvar[first : first + quarter_hours] = kvar

    @property
    def load(self):
        return Load.of(self.start, self.kw / 4, self.kvar / 4)

    def bills(self, tariff, *period, load=None, **options):
        data = yaml.load(tariff, yaml.BaseLoader) if isinstance(tariff, str) else tariff
        tariffs = [each for _, each in read_tariffs(data, self.timezone)]
        periods = [tuple(map(self.instant, period))] if period else months_of(self.start, self.end, self.timezone)
        return bills(tariffs, load or self.load, periods, self.timezone, **options)


@pytest.fixture
def site():
    return Site
