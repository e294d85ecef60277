"""Inherited methods under the name of the class that a user knows."""

from functools import update_wrapper
from inspect import getattr_static
from types import FunctionType


def claim_methods(cls: type) -> None:
    """Give a class of this package its own copy of each public method that it inherits from one.

    Python words a wrong call with the method's qualified name, which would otherwise be that
    of a private base. A copy shares the code, so a call costs the same.
    """
    if not cls.__module__.startswith("sktar."):
        return
    for name in dir(cls):
        method = getattr_static(cls, name, None)
        if name.startswith("_") or name in vars(cls) or not isinstance(method, FunctionType):
            continue
        if method.__module__.startswith("sktar."):
            copy = FunctionType(
                method.__code__, method.__globals__, name, method.__defaults__, method.__closure__
            )
            copy.__kwdefaults__ = method.__kwdefaults__
            update_wrapper(copy, method)
            copy.__qualname__ = f"{cls.__qualname__}.{name}"
            setattr(cls, name, copy)
