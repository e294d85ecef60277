"""The registry of storable types, each under a tag that never changes between releases."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

Fields: TypeAlias = dict[str, Any]
_Class = TypeVar("_Class", bound=type)

#: Tags of the values that `sktar._storage.tree` writes itself.
_RESERVED = ("array", "dict", "float", "foreign", "sklearn", "tuple")


class Unstorable(TypeError):
    """A value's type is not registered, so the value cannot be stored."""


class Kind(NamedTuple):
    """How to store a type: `split` turns a value into named fields, and `build` restores it."""

    tag: str
    cls: type
    split: Callable[[Any], Fields]
    build: Callable[..., Any]
    #: The fields that a file must contain although the class has defaults, separated by spaces.
    required: str = ""


BY_TAG: dict[str, Kind] = {}
_BY_TYPE: dict[type, Kind] = {}
_WITH_SUBCLASSES: list[Kind] = []


def register(
    tag: str,
    cls: type,
    split: Callable[[Any], Fields],
    build: Callable[..., Any],
    *,
    subclasses: bool = False,
    required: str = "",
) -> None:
    """Register a storable type. With `subclasses`, this also covers unregistered subclasses."""
    # A module that is reloaded registers its classes again.
    if tag in _RESERVED or (tag in BY_TAG and repr(BY_TAG[tag].cls) != repr(cls)):
        raise ValueError(f"The storage tag {tag!r} is taken. Give {cls.__name__} a different tag.")
    BY_TAG[tag] = _BY_TYPE[cls] = Kind(tag, cls, split, build, required)
    if subclasses:
        # A subclass is registered after its base, and takes precedence.
        _WITH_SUBCLASSES.insert(0, BY_TAG[tag])


def kind_of(value: Any) -> Kind:
    """Return the registered `Kind` for a value's type, or raise `Unstorable`."""
    kind = _BY_TYPE.get(type(value))
    kind = kind or next((kind for kind in _WITH_SUBCLASSES if isinstance(value, kind.cls)), None)
    if kind is None:
        raise Unstorable(f"a value of type {type(value).__module__}.{type(value).__qualname__}")
    return kind


def attributes(*names: str) -> Callable[[Any], Fields]:
    """Return a function that collects the named attributes of a value in a dict, for storage."""
    return lambda value: {name: getattr(value, name) for name in names}


def record(
    tag: str,
    fields: str,
    subclass: Callable[..., type] | None = None,
    required: str = "",
    skipped: tuple[str, ...] = (),
) -> Callable[[_Class], _Class]:
    """Return a class decorator that makes a dataclass or NamedTuple storable.

    Files contain the `tag` and the space-separated names in `fields`, which map in order to the
    fields of the class that are not `skipped`. The class, its module and its fields can therefore
    be renamed. If given, ``subclass(**fields)`` returns the class to build, so that subclasses
    without fields of their own can share the tag.
    """
    names = fields.split()

    def decorate(cls: _Class) -> _Class:
        declared = [each for each in inspect.signature(cls).parameters if each not in skipped]
        if len(declared) != len(names):
            raise TypeError(f"record({tag!r}) must list one name for each field in {declared}.")
        own = dict(zip(names, declared, strict=True))

        def split(value: Any) -> Fields:
            return {name: getattr(value, field) for name, field in own.items()}

        def build(**stored: Any) -> Any:
            kind = cls if subclass is None else subclass(**stored)
            return kind(**{own[name]: value for name, value in stored.items()})

        register(tag, cls, split, build, subclasses=subclass is not None, required=required)
        return cls

    return decorate
