"""Model persistence: one versioned format, used both in JSON files and inside pickles.

This package imports nothing else of sktar, so any layer may use it. A public class derives
from `Storable` and is marked `storable`; a private dataclass or NamedTuple in its state is
marked with `record`. The format is described in docs/storage-format.md.
"""

from sktar._storage import pandas_kinds, python_kinds  # noqa: F401
from sktar._storage.kinds import record
from sktar._storage.storable import FITTED_COLUMNS, Storable, storable

__all__ = ["FITTED_COLUMNS", "Storable", "record", "storable"]
