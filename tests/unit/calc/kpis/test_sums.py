"""Figures that are worked out as arrays are exactly those worked out one by one."""

import numpy as np

from calc.kpis.sums import energy_figure_columns, energy_figures, round_figure, round_figures
from calc.metering.accounts import Measure


def test_rounding_arrays():
    rng = np.random.default_rng(0)
    near_ties = (rng.integers(10**11, 10**12, 3000) + 0.5) / 10.0 ** rng.integers(0, 20, 3000)
    powers = 10.0 ** np.arange(-14, 20)
    special = [0.0, 0.1 + 0.2, 999999999999.5, np.nan, np.inf, -np.inf]
    any_size = rng.normal(size=5000) * 10.0 ** rng.integers(-15, 18, 5000)
    numbers = np.concatenate([any_size, near_ties, powers, np.nextafter(powers, 0), special])
    assert round_figures(numbers).tolist() == [round_figure(number) for number in numbers.tolist()]


def test_energy_figures_as_columns():
    rng = np.random.default_rng(0)
    values = rng.random((len(Measure), 500)) * rng.integers(0, 2, (len(Measure), 500))
    columns = energy_figure_columns(values)
    rows = [list(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    assert rows == [list(energy_figures(each).items()) for each in values.T]
