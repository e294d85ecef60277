"""The version of the storage format, and the migrations from older versions.

To change what is stored: raise `FORMAT`, add the step from the old number to `MIGRATIONS`,
and run scripts/make_fixtures.py. The older fixtures stay, and must still open.
"""

from collections.abc import Callable
from typing import Any

from sktar._storage.kinds import Fields
from sktar._version import __version__

FORMAT = 2

#: ``MIGRATIONS[n](tag, fields)`` converts a value's tag and fields from format n to n + 1. It is
#: called for every value that has fields, innermost first, before the value is built. Returning the
#: tag "dict" leaves the fields as a dict, for the migration of the enclosing value to use.
#: Migrations depend on the model families, so `sktar.estimators` registers them.
MIGRATIONS: dict[int, Callable[[str, Fields], tuple[str, Fields]]] = {}


def header() -> Fields:
    """Return the format and release numbers that every stored model starts with."""
    return {"format": FORMAT, "sktar": __version__}


def read_format(stored: Any, source: str) -> int:
    """Return the format number of a stored model; raise an error if this release cannot read it."""
    number = stored.get("format") if isinstance(stored, dict) else None
    if type(number) is not int or number < 1 or "sktar" not in stored:
        raise ValueError(
            f"{source} is not a stored sktar model: it lacks the entries 'format' and 'sktar'."
        )
    if number > FORMAT:
        raise ValueError(
            f"{source} was written by sktar {stored['sktar']} in format {number}, but sktar "
            f"{__version__} reads formats up to {FORMAT}. Upgrade sktar to open it."
        )
    return number


def migrate(tag: str, fields: Fields, number: int) -> tuple[str, Fields]:
    """Migrate the tag and fields of one value from format `number` to the current format."""
    for step in range(number, FORMAT):
        tag, fields = MIGRATIONS[step](tag, fields)
    return tag, fields
