"""Format numbers and index labels for messages and tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def format_label(label: Any) -> str:
    """Format an index label, omitting the time of day if it is midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def format_value(value: Any) -> str:
    """Format a float with five significant digits, and any other value as a label."""
    if isinstance(value, (float, np.floating)):
        return "NaN" if np.isnan(value) else f"{value + 0.0:.5g}"
    return format_label(value)


def format_pvalue(pvalue: float) -> str:
    """Format a p-value with four decimals."""
    return "NaN" if np.isnan(pvalue) else f"{pvalue:.4f}"


def format_distinct(values: Iterable[float]) -> list[str]:
    """Format numbers with five significant digits, or more if needed to distinguish them."""
    values = list(values)
    if any(isinstance(value, (str, pd.Timestamp)) for value in values):
        return list(map(format_label, values))
    numbers = [value + 0.0 for value in values]
    for digits in range(5, 18):
        texts = [f"{number:.{digits}g}" for number in numbers]
        if len(set(texts)) >= len(set(numbers)):
            break
    return texts
