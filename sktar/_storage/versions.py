"""The version of the stored state, and the steps that bring an older one up to date.

To change what is stored: raise `FORMAT`, add the step from the old number to `MIGRATIONS`,
and run scripts/make_fixtures.py. The older fixtures stay, and must still open.
"""

from collections.abc import Callable
from typing import Any

from sktar._storage.kinds import Fields
from sktar._version import __version__

FORMAT = 2

#: ``MIGRATIONS[n](tag, fields)`` returns the tag and fields that format n + 1 has for a value
#: of format n. It sees every value that has fields, the innermost first, before that value is
#: built. The tag "dict" leaves the fields as a dict, for the owner's step to take apart.
#: The steps know the families, so `sktar.estimators` adds them.
MIGRATIONS: dict[int, Callable[[str, Fields], tuple[str, Fields]]] = {}


def header() -> Fields:
    """Return the entries that open every stored state."""
    return {"format": FORMAT, "sktar": __version__}


def read_format(stored: Any, source: str) -> int:
    """Return the format of a stored state, if this release reads it."""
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
    """Bring one value from format `number` up to date."""
    for step in range(number, FORMAT):
        tag, fields = MIGRATIONS[step](tag, fields)
    return tag, fields
