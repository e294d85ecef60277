"""Errors for what a model does not support. Nothing falls back on least squares."""

from typing import NoReturn


def not_implemented(owner: object, method: str, purpose: str, remedy: str = "") -> TypeError:
    """Return the error for a method of the contract that a model does not implement."""
    message = f"This model does not support {purpose}: {type(owner).__name__} has no {method}()."
    return TypeError(f"{message} {remedy}".strip())


class Unsupported:
    """Stands for a method that only a mixin provides, so that ``hasattr`` is False without it."""

    def __init__(self, purpose: str) -> None:
        self.purpose = purpose

    def __get__(self, instance: object, owner: type) -> NoReturn:
        raise AttributeError(f"{owner.__name__} does not support {self.purpose}.")
