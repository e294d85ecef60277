"""Format the numbers and significance stars in the cells of a table."""

import math

import numpy as np

from sktar._utils.formatting import format_value
from sktar._utils.rendering import Cell  # noqa: F401 (older pickles look for Cell here)

#: The inequalities are weak because a bootstrap test rejects when its p-value equals the level.
STARS_NOTE = "Stars: *p<=0.1, **p<=0.05, ***p<=0.01."
#: A number that needs more digits than this, before or after the point, gets an exponent.
_MAX_DIGITS = 9


def stars_for(pvalue: float) -> str:
    """Return the significance stars of a p-value; none for NaN."""
    return "*" * sum(bool(pvalue <= level) for level in (0.1, 0.05, 0.01))


def format_number(value: float, digits: int, scale: float | None = None) -> str:
    """Format with `digits` decimals, or more to show two significant digits of `scale`.

    If `scale` is None, zero or not finite, the value itself is used as the scale.
    """
    if not np.isfinite(value):
        return format_value(float(value))
    size = abs(scale if scale and np.isfinite(scale) else value)
    decimals = max(digits, 1 - math.floor(math.log10(size))) if size else digits
    if decimals > max(digits, _MAX_DIGITS) or abs(value) >= 10**_MAX_DIGITS:
        return f"{value:.{max(digits, 1)}e}"
    return f"{value:z.{decimals}f}"
