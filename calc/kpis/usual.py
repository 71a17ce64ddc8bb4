"""Whether a figure is above what is usual for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_MAD_TO_DEVIATION = 1.4826  # of a normal distribution


class Usual(NamedTuple):
    value: float
    limit: float


def usual(history: Sequence[float], margin: float) -> Usual:
    """Return the median, and the limit above which a value is unusual, both in the unit of `history`.

    limit = median + max(margin · median, 3 · 1.4826 · median absolute deviation). The second term is Hampel's rule for
    outliers, so a figure that always scatters needs a larger rise.
    """
    values = np.asarray(history)
    median = float(np.median(values))
    deviation = _MAD_TO_DEVIATION * float(np.median(np.abs(values - median)))
    return Usual(median, median + max(margin * median, 3 * deviation))
