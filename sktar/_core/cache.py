"""The key of numba's cache of compiled kernels.

A kernel's machine code includes the kernels that it calls and the constants that it reads, but
numba checks only the kernel's own file for changes. So the names of the cached files include a
hash of every module that defines a kernel, and of all that those import.
"""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    rb"^[ \t]*(?:from|import) (sktar[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)


def kernel_sources() -> dict[str, bytes]:
    """Return, by module, the source of the files with kernels and of all that they import."""
    sources = {}
    for path in _PACKAGE.rglob("*.py"):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        # An editor's lock file can be a broken symbolic link.
        with suppress(FileNotFoundError):
            sources[".".join(parts).removesuffix(".__init__")] = path.read_bytes()
    waiting = [name for name, text in sources.items() if b"\n@kernel" in text]
    reached = {}
    while waiting:
        name = waiting.pop()
        if name in sources and name not in reached:
            reached[name] = sources[name]
            for module, members in _IMPORT.findall(sources[name]):
                waiting.append(module.decode())
                waiting += [(module + b"." + m).decode() for m in re.findall(rb"\w+", members)]
    return reached


@cache
def cache_key() -> str | None:
    """Return the hash of `kernel_sources`; None for an installation without its source."""
    sources = kernel_sources()
    if not sources:
        return None
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@cache
def drop_stale(folder: str) -> None:
    """Delete the cached machine code that has another key from one of numba's cache folders.

    This is safe because each such folder belongs to one source folder of this installation.
    """
    for path in Path(folder).glob("*.nb[ic]"):
        if f".{cache_key()}-" not in path.name:
            # Another process may have deleted the file already, or may own it.
            with suppress(OSError):
                path.unlink()
