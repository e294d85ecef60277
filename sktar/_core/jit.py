"""The decorators that compile kernels with numba and cache the machine code on disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, typeof_impl

from sktar._core.cache import cache_key, drop_stale

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
#: The overhead of one interpreted call, as an equivalent number of array element accesses.
_CALL = 100


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code on disk."""
    # "contract" allows fused multiply-adds and nothing else: NaN and infinity keep their meaning.
    return cast(Function, _compiled(function, fastmath={"contract"}))


def kernel_on_demand(passes: int) -> Callable[[Function], Function]:
    """Make a kernel that is interpreted until it has done enough work to justify compiling it.

    It has no fused multiply-adds, so both versions give identical results. `passes` is about how
    many times its loops access each element of its first argument.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, OnDemand(function, passes))

    return decorate


class OnDemand:
    """A kernel that is interpreted for its first few calls on small data, and then compiled."""

    #: The number of element accesses after which a kernel is compiled: about 0.05 s of work.
    budget = 100_000

    def __init__(self, function: Callable[..., Any], passes: int) -> None:
        update_wrapper(self, function)
        self.interpreted = function
        self.compiled = _compiled(function)
        self._passes = passes
        self._visits = 0

    def __call__(self, *arguments: Any) -> Any:
        """Run the kernel."""
        if self._visits < self.budget:
            self._visits += self._passes * arguments[0].size + _CALL
            if self._visits < self.budget and not self._is_on_disk:
                with np.errstate(all="ignore"):
                    return self.interpreted(*arguments)
        return self.compiled(*arguments)

    def __reduce__(self) -> str:
        return self.interpreted.__name__

    @cached_property
    def _is_on_disk(self) -> bool:
        folder = self.compiled.stats.cache_path if is_jitted(self.compiled) else None
        pattern = f"*.{self.interpreted.__name__}.{cache_key()}-*.nbi"
        return folder is not None and any(Path(folder).glob(pattern))


@typeof_impl.register(OnDemand)
def _as_callee(callee: OnDemand, context: Any) -> Any:
    return typeof_impl(callee.compiled, context)


@contextmanager
def no_interpreting() -> Iterator[None]:
    """Compile every kernel that is called within this context, however small its data."""
    budget = OnDemand.budget
    OnDemand.budget = 0
    try:
        yield
    finally:
        OnDemand.budget = budget


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if is_jitted(compiled) and cache_key():
        _keep_on_disk(compiled, function)
    return compiled


def _keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    name = function.__qualname__
    # numba names the cached files after the function's current qualified name.
    function.__qualname__ = f"{name}.{cache_key()}"
    try:
        compiled.enable_caching()
    except RuntimeError:
        # Neither the installation nor the user's cache folder is writable.
        return
    finally:
        function.__qualname__ = name
    if function.__module__.startswith("sktar."):
        drop_stale(compiled.stats.cache_path)
