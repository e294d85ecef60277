"""Serialise values to trees of built-in types, and restore them.

None, booleans, integers, strings, finite floats and lists are stored as they are. Any other value
becomes a dict whose only key is the tag of its type.
"""

import math
from typing import Any

import numpy as np

from sktar._storage import arrays, sklearn_kinds, versions
from sktar._storage.checks import check_fields
from sktar._storage.kinds import BY_TAG, Fields, Unstorable, kind_of

_PLAIN = frozenset({type(None), bool, int, str})


class UnknownTag(ValueError):
    """A stored value has a type tag that this release of sktar does not know."""


class Writer:
    """Serialises values to trees of built-in types.

    With `for_pickle`, arrays become bytes and values of unregistered types are left to pickle.
    Otherwise the tree is strict JSON, and such values raise `Unstorable`.
    """

    def __init__(self, *, for_pickle: bool) -> None:
        self.for_pickle = for_pickle

    def fields(self, fields: Fields) -> Fields:
        """Serialise each value of a dict of fields."""
        tree = {}
        try:
            for name, value in fields.items():
                tree[name] = value if type(value) in _PLAIN else self.write(value)
        except Unstorable as error:
            raise Unstorable(f"{error} in {name!r}") from None
        return tree

    def write(self, value: Any) -> Any:
        """Serialise one value."""
        cls = type(value)
        if cls in _PLAIN:
            return value
        if cls is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if cls is tuple:
            return {"tuple": self._items(value)}
        if cls is list:
            return self._items(value)
        if cls is dict:
            return {"dict": [self._items(pair) for pair in value.items()]}
        try:
            if cls is np.ndarray or cls is np.memmap:
                return {"array": self._array(value)}
            if not self.for_pickle and sklearn_kinds.is_listed(value):
                return {sklearn_kinds.TAG: self.fields(sklearn_kinds.split(value))}
            kind = kind_of(value)
            return {kind.tag: self.fields(kind.split(value))}
        except Unstorable:
            if self.for_pickle:
                return {"foreign": value}
            raise

    def _items(self, items: Any) -> list[Any]:
        return [item if type(item) in _PLAIN else self.write(item) for item in items]

    def _array(self, array: np.ndarray) -> Fields:
        order: Any = "F" if array.flags.fnc else "C"
        layout: Fields = {"shape": list(array.shape)}
        if order == "F":
            layout["order"] = order
        if not array.flags.writeable:
            layout["readonly"] = True
        name = arrays.NAMES.get(array.dtype)
        data: Any
        if name is not None and self.for_pickle:
            data = arrays.to_bytes(array, name, order)
        elif name is not None:
            data = arrays.to_list(array, order)
        elif array.dtype.kind in "OU":
            name = "object" if array.dtype.kind == "O" else "str"
            data = self._items(array.ravel(order).tolist())
        else:
            raise Unstorable(f"an array of dtype {array.dtype}")
        return {"dtype": name, **layout, "data": data}


class Reader:
    """Restores values from trees of built-in types that were written in format version `number`.

    Unless `from_pickle`, the tree comes from a JSON file and is not trusted: each value that has a
    ``_check_stored`` method is validated with it.
    """

    def __init__(self, number: int, *, from_pickle: bool) -> None:
        self.number = number
        self.from_pickle = from_pickle

    def fields(self, tag: str, tree: Fields) -> tuple[str, Fields]:
        """Restore the fields of a value, and migrate them and its tag to the current format."""
        fields = {
            name: node if type(node) in _PLAIN else self.read(node) for name, node in tree.items()
        }
        return versions.migrate(tag, fields, self.number)

    def read(self, node: Any) -> Any:
        """Restore one value."""
        if type(node) is list:
            return [item if type(item) in _PLAIN else self.read(item) for item in node]
        if type(node) is not dict:
            return node
        ((tag, content),) = node.items()
        if tag == "array":
            return self._array(**content)
        if tag == "tuple":
            return tuple(self.read(content))
        if tag == "dict":
            return dict(self.read(content))
        if tag == "float":
            return float(content)
        if tag == "foreign" and self.from_pickle:
            return content
        tag, fields = self.fields(tag, content)
        if tag == "dict":
            return fields
        if tag == sklearn_kinds.TAG:
            return sklearn_kinds.build(**fields)
        if tag not in BY_TAG:
            raise UnknownTag(f"it holds a {tag!r}, which this release of sktar does not have")
        if not self.from_pickle:
            check_fields(tag, fields, BY_TAG[tag].required.split())
        value = BY_TAG[tag].build(**fields)
        if not self.from_pickle and hasattr(type(value), "_check_stored"):
            value._check_stored()
        return value

    def _array(
        self, dtype: str, shape: list[int], data: Any, order: Any = "C", readonly: bool = False
    ) -> np.ndarray:
        if dtype == "object":
            flat = np.fromiter(self.read(data), object, len(data))
        else:
            flat = np.array(data, str) if dtype == "str" else arrays.from_data(data, dtype)
        array = flat.reshape(shape, order=order)
        if readonly:
            array.flags.writeable = False
        return array
