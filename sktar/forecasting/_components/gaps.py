"""Interpolation of missing values, for calculations that need a complete series."""

import numpy as np

from sktar._utils.typing import Floats


def filled(values: Floats) -> Floats:
    """Interpolate missing values linearly; at either end, repeat the nearest observed value."""
    known = ~np.isnan(values)
    if known.all():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
