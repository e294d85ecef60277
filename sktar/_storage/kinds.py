"""The table of what can be stored: each kind of value, under a tag that never changes."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

Fields: TypeAlias = dict[str, Any]
_Class = TypeVar("_Class", bound=type)

#: Tags of the values that `sktar._storage.tree` writes itself.
_RESERVED = ("array", "dict", "float", "foreign", "sklearn", "tuple")


class Unstorable(TypeError):
    """A value that the format has no kind for."""


class Kind(NamedTuple):
    """How a type is taken apart into named fields, and built from them as keywords."""

    tag: str
    cls: type
    split: Callable[[Any], Fields]
    build: Callable[..., Any]
    #: The fields that every file holds, although the class has a default for them.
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
    """Add a kind. With `subclasses` it also takes those that have no kind of their own."""
    # A module that is reloaded registers its classes again.
    if tag in _RESERVED or (tag in BY_TAG and repr(BY_TAG[tag].cls) != repr(cls)):
        raise ValueError(f"The storage tag {tag!r} is taken. Give {cls.__name__} another.")
    BY_TAG[tag] = _BY_TYPE[cls] = Kind(tag, cls, split, build, required)
    if subclasses:
        # A subclass is registered after its base, and takes precedence.
        _WITH_SUBCLASSES.insert(0, BY_TAG[tag])


def kind_of(value: Any) -> Kind:
    """Return the kind of a value, or raise `Unstorable`."""
    kind = _BY_TYPE.get(type(value))
    kind = kind or next((kind for kind in _WITH_SUBCLASSES if isinstance(value, kind.cls)), None)
    if kind is None:
        raise Unstorable(f"a value of type {type(value).__module__}.{type(value).__qualname__}")
    return kind


def attributes(*names: str) -> Callable[[Any], Fields]:
    """Return a `Kind.split` that reads these attributes."""
    return lambda value: {name: getattr(value, name) for name in names}


def record(
    tag: str, fields: str, subclass: Callable[..., type] | None = None, required: str = ""
) -> Callable[[_Class], _Class]:
    """Make a dataclass or NamedTuple storable.

    Files hold the `tag` and the names listed in `fields`, which stand for the class's first
    fields in order. So the class, its module and its fields may all be renamed. A field that
    is added with a default needs no migration. With `subclass`, which tells a value's class
    from its fields, subclasses that add no field are stored under the same tag.
    """
    names = fields.split()

    def decorate(cls: _Class) -> _Class:
        own = dict(zip(names, inspect.signature(cls).parameters, strict=False))

        def split(value: Any) -> Fields:
            return {name: getattr(value, field) for name, field in own.items()}

        def build(**stored: Any) -> Any:
            kind = cls if subclass is None else subclass(**stored)
            return kind(**{own[name]: value for name, value in stored.items()})

        register(tag, cls, split, build, subclasses=subclass is not None, required=required)
        return cls

    return decorate
