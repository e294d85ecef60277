"""Format the numbers and significance stars in the cells of a table."""

import math
from typing import Any

import numpy as np

from sktar._utils.formatting import format_value
from sktar._utils.rendering import Cell  # Older pickles look for Cell in this module.

#: A bootstrap's p-value can equal a level, and the test then rejects.
STARS_NOTE = "Stars: *p<=0.1, **p<=0.05, ***p<=0.01."
#: A number that needs more digits than this, on either side of its point, gets an exponent.
_MOST_DIGITS = 9


def stars_for(pvalue: float) -> str:
    """Return the stars of `STARS_NOTE`; none for NaN."""
    return "*" * sum(bool(pvalue <= level) for level in (0.1, 0.05, 0.01))


def write_number(value: float, digits: int, scale: float | None = None) -> str:
    """Write `digits` decimals, or as many more as show two digits of `scale` or else the value."""
    if not np.isfinite(value):
        return format_value(float(value))
    size = abs(scale if scale and np.isfinite(scale) else value)
    decimals = max(digits, 1 - math.floor(math.log10(size))) if size else digits
    if decimals > max(digits, _MOST_DIGITS) or abs(value) >= 10**_MOST_DIGITS:
        return f"{value:.{max(digits, 1)}e}"
    return f"{value:z.{decimals}f}"


def value_cell(value: Any, digits: int) -> Cell:
    """Return the cell for an integer, a float or a text."""
    if isinstance(value, str):
        return Cell(value)
    whole = isinstance(value, (int, np.integer))
    return Cell(str(value) if whole else write_number(value, digits), numeric=True)
