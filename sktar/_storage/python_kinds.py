"""How the standard library's values are stored."""

import datetime as dt
import sys
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from sktar._storage.kinds import Fields, Unstorable, attributes, register


def _members(value: Any) -> Fields:
    # Sorted, so that equal sets give equal files and equal joblib hashes.
    return {"items": sorted(value, key=repr)}


def _split_zone(zone: Any) -> Fields:
    """Describe a zoneinfo, pytz or dateutil time zone by its IANA name, or else its UTC offset."""
    if getattr(zone, "zone", None):
        # pandas 2 creates pytz zones, and treats the same zone from zoneinfo as a different dtype.
        return {"key": zone.zone, "pytz": True}
    key = getattr(zone, "key", None)
    if key is None and type(zone).__name__ == "tzfile":
        # dateutil keeps only the path of the zone's file.
        key = repr(zone).split("'")[1].rpartition("zoneinfo/")[2]
    if key is not None and not key.startswith("/"):
        return {"key": key}
    offset = zone.utcoffset(None)
    if offset is None:
        raise Unstorable(f"the time zone {zone!r}, which has no IANA name,")
    return {"offset": offset.total_seconds()}


def _build_zone(key: str | None = None, offset: float = 0.0, pytz: bool = False) -> dt.tzinfo:
    if key is None:
        return dt.timezone(dt.timedelta(seconds=offset))
    if pytz and "pytz" in sys.modules:
        return sys.modules["pytz"].timezone(key)
    return ZoneInfo(key)


def _split_datetime(value: dt.datetime) -> Fields:
    # Store UTC, since libraries mark the repeated hour at the end of daylight saving differently.
    utc = value if value.tzinfo is None else value.astimezone(dt.UTC)
    return {"utc": utc.replace(tzinfo=None).isoformat(), "zone": value.tzinfo}


def _build_datetime(utc: str, zone: dt.tzinfo | None) -> dt.datetime:
    value = dt.datetime.fromisoformat(utc)
    return value if zone is None else value.replace(tzinfo=dt.UTC).astimezone(zone)


_CLOCK = ("hour", "minute", "second", "microsecond", "tzinfo", "fold")
_STEPS = attributes("start", "stop", "step")

register("range", range, _STEPS, lambda start, stop, step: range(start, stop, step))
register("slice", slice, _STEPS, lambda start, stop, step: slice(start, stop, step))
register("set", set, _members, lambda items: set(items))
register("frozenset", frozenset, _members, lambda items: frozenset(items))
register("bytes", bytes, lambda value: {"hex": value.hex()}, lambda hex: bytes.fromhex(hex))
register("decimal", Decimal, lambda value: {"value": str(value)}, Decimal)
register("date", dt.date, attributes("year", "month", "day"), dt.date)
register("time", dt.time, attributes(*_CLOCK), dt.time)
register("datetime", dt.datetime, _split_datetime, _build_datetime)
register("timedelta", dt.timedelta, attributes("days", "seconds", "microseconds"), dt.timedelta)
register("zone", dt.tzinfo, _split_zone, _build_zone, subclasses=True)
