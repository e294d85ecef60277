"""A numba listener that announces compilation and pauses garbage collection during it."""

import gc
import sys

from numba.core import event

from sktar._utils.parallel import is_interactive

NOTICE = (
    "sktar is compiling, which takes some seconds on a method's first use. Later runs reuse the "
    "result; sktar.precompile() compiles all methods at once."
)


class CompilationListener(event.Listener):
    """Print a notice on the first compilation, and disable garbage collection during each.

    The compiler creates millions of long-lived objects, so garbage collection would take a tenth of
    its time. numba calls these methods under its lock, and not for cached code.
    """

    def __init__(self) -> None:
        self._announced = False
        # Compilations nest, because compiling a kernel also compiles those that it calls.
        self._depth = 0
        self._gc_was_enabled = False

    def on_start(self, started: event.Event) -> None:
        if not _is_sktar_kernel(started):
            return
        if not self._announced and is_interactive():
            self._announced = True
            print(NOTICE, file=sys.stderr, flush=True)
        if not self._depth:
            self._gc_was_enabled = gc.isenabled()
            gc.disable()
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        # numba also calls this after a compilation that failed or was interrupted.
        if _is_sktar_kernel(ended) and self._depth:
            self._depth -= 1
            if not self._depth and self._gc_was_enabled:
                gc.enable()


def _is_sktar_kernel(compilation: event.Event) -> bool:
    function = getattr(compilation.data.get("dispatcher"), "py_func", None)
    return str(getattr(function, "__module__", "")).startswith("sktar.")


LISTENER = CompilationListener()
event.register("numba:compile", LISTENER)
