"""Stand-ins for missing values, where a calculation needs an unbroken series."""

import numpy as np

from sktar._utils.typing import Floats


def filled(values: Floats) -> Floats:
    """Bridge each gap with a line, and extend the first and last observed values outwards."""
    known = ~np.isnan(values)
    if known.all():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
