"""The base class of the public classes that can be saved, and whose pickles are versioned."""

import inspect
from functools import cache, cached_property, partial
from typing import Any, ClassVar, TypeVar

from sktar._storage import versions
from sktar._storage.checks import check_array, check_range
from sktar._storage.kinds import BY_TAG, Fields, register
from sktar._storage.tree import Reader, Writer

_Class = TypeVar("_Class", bound="type[Storable]")

#: The stored names of scikit-learn's attributes for the columns seen in `fit`.
FITTED_COLUMNS = {"n_columns": "n_features_in_", "column_names": "feature_names_in_"}


class Storable:
    """Mixin that stores the constructor's parameters and the attributes listed in `_stored`.

    Any other attributes, such as scikit-learn's output settings, are stored in the field
    "attached". List this class before ``BaseEstimator`` among the bases.
    """

    #: Maps each stored field name to its attribute. Only the keys are part of the format.
    _stored: ClassVar[dict[str, str]] = {}
    #: The tag of the nearest `storable` class. A user's subclass is migrated under this tag too.
    _storage_tag = ""
    #: The parameters that a file must contain, separated by spaces.
    _required = ""

    def _derived(self) -> set[str]:
        """Return the names of the attributes that are not stored, since they can be recomputed."""
        return set(_cached_names(type(self)))  # type: ignore[arg-type]

    def _restore(self, fields: Fields) -> None:
        """Set attributes from stored fields. Parameters added in later releases get defaults."""
        # A user's subclass may pass on only some of the parameters of our class.
        ours = BY_TAG[self._storage_tag].cls if self._storage_tag else type(self)
        own = defaults(ours) | defaults(type(self)) | fields.pop("attached", {})  # type: ignore[arg-type]
        own |= {self._stored.get(name, name): value for name, value in fields.items()}
        self.__dict__.update(own)

    def _check_stored(self) -> None:
        """Raise an error if the attributes read from a file are inconsistent."""
        n_columns = getattr(self, "n_features_in_", None)
        if hasattr(self, "n_features_in_") or hasattr(self, "feature_names_in_"):
            check_range("n_columns", [n_columns], 1)
        if hasattr(self, "feature_names_in_"):
            check_array("column_names", self.feature_names_in_, object, n_columns)

    def __getstate__(self) -> Fields:
        return {**versions.header(), "fields": Writer(for_pickle=True).fields(_split(self))}

    def __setstate__(self, state: Fields) -> None:
        number = versions.read_format(state, f"This pickle of a {type(self).__name__}")
        reader = Reader(number, from_pickle=True)
        self._restore(reader.fields(self._storage_tag, state["fields"])[1])

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not type(self).__module__.startswith("sktar."):
            return super().__reduce_ex__(protocol)
        # Identify the class by its tag, since its module may move in a later release.
        return _blank, (self._storage_tag,), self.__getstate__()


def storable(cls: _Class) -> _Class:
    """Register a class under its name, so that `sktar.save` and `sktar.load` accept it."""
    cls._storage_tag = cls.__name__
    register(cls.__name__, cls, _split, partial(_build, cls), required=cls._required)
    return cls


def _blank(tag: str) -> Any:
    """Return an empty instance for unpickling. Pickles name this function ``sktar._blank``."""
    return object.__new__(BY_TAG[tag].cls)


_blank.__module__ = "sktar"


@cache
def _cached_names(cls: type) -> frozenset[str]:
    members = (item for base in cls.__mro__ for item in vars(base).items())
    return frozenset(name for name, member in members if isinstance(member, cached_property))


@cache
def parameters(cls: type) -> dict[str, Any]:
    """Return the default of each parameter of a class's constructor."""
    return {name: item.default for name, item in inspect.signature(cls).parameters.items()}


@cache
def defaults(cls: type) -> Fields:
    """Return the default values of the constructor parameters that have one."""
    return {k: v for k, v in parameters(cls).items() if v is not inspect.Parameter.empty}


def _split(instance: Any) -> Fields:
    cls: type = type(instance)
    derived = instance._derived()
    own = {name: value for name, value in vars(instance).items() if name not in derived}
    declared = {name: name for name in parameters(cls)} | instance._stored
    fields = {name: own.pop(source) for name, source in declared.items() if source in own}
    return fields | {"attached": own} if own else fields


def _build(cls: type, /, **fields: Any) -> Any:
    instance: Any = object.__new__(cls)
    instance._restore(fields)
    return instance
