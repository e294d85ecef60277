"""What happens around the compilation of a kernel."""

import gc
import sys

from numba.core import event

from sktar._utils.parallel import is_interactive

NOTICE = (
    "sktar is compiling, which takes some seconds on a method's first use. Later runs reuse the "
    "result; sktar.precompile() compiles all methods at once."
)


class Compilations(event.Listener):
    """Says once that kernels are being compiled, and holds garbage collection off meanwhile.

    The compiler makes millions of objects that outlive a collection, so collecting takes a
    tenth of its time. numba calls these methods under its lock, and not for cached code.
    """

    def __init__(self) -> None:
        self._announced = False
        self._depth = 0
        self._collecting = False

    def on_start(self, started: event.Event) -> None:
        """Begin a compilation, which may be that of a callee inside another."""
        if not _is_ours(started):
            return
        if not self._announced and is_interactive():
            self._announced = True
            print(NOTICE, file=sys.stderr, flush=True)
        if not self._depth:
            self._collecting = gc.isenabled()
            gc.disable()
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        """End a compilation, even one that failed or was interrupted."""
        if _is_ours(ended) and self._depth:
            self._depth -= 1
            if not self._depth and self._collecting:
                gc.enable()


def _is_ours(compilation: event.Event) -> bool:
    function = getattr(compilation.data.get("dispatcher"), "py_func", None)
    return str(getattr(function, "__module__", "")).startswith("sktar.")


LISTENER = Compilations()
event.register("numba:compile", LISTENER)
