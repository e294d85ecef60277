"""The compile cache follows the source of every kernel, in a tiny package that uses it."""

import os
import shutil
import subprocess
import sys

import pytest

from sktar._core.cache import kernel_sources
from tests.support import ROOT
from tests.test_compiling import kernels

KERNEL = "from sktar._core.jit import kernel\n{}\n\n@kernel\ndef {}():\n    return {}\n"
RUN = "from sktar.caller import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "sktar"
    (folder / "_core").mkdir(parents=True)
    for name in ("jit.py", "cache.py"):
        shutil.copy(ROOT / "sktar" / "_core" / name, folder / "_core")
    (folder / "__init__.py").touch()
    (folder / "constants.py").write_text("SIZE = 1")
    (folder / "callee.py").write_text(KERNEL.format("from sktar import constants", "inner", "1"))
    (folder / "caller.py").write_text(
        KERNEL.format("from sktar.callee import inner", "outer", "inner()")
    )
    return folder


def run(package, **environment):
    """Return the result of the calling kernel, and whether its code came from the cache."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "PYTHONPATH"))}
    command = [sys.executable, "-B", "-c", RUN]
    output = subprocess.check_output(command, cwd=package.parent, env=kept | environment)
    return tuple(map(int, output.split()))


def test_a_changed_callee_or_constant_is_compiled_again_and_leaves_no_files(package):
    assert run(package) == (1, 0)
    files = set(package.rglob("*.nb?"))
    (package / "unrelated.py").write_text("NAME = 1")
    assert run(package) == (1, 1)
    callee = package / "callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2 * constants.SIZE"))
    assert run(package) == (2, 0)
    (package / "constants.py").write_text("SIZE = 5")
    assert run(package) == (10, 0)
    later = set(package.rglob("*.nb?"))
    assert len(later) == len(files)
    assert not later & files


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder by XDG")
def test_an_installation_that_cannot_be_written_to_uses_the_users_folder_or_none(package):
    # A file in the folder's place stops even the superuser.
    (package / "__pycache__").touch()
    assert run(package, XDG_CACHE_HOME=str(package / "__pycache__")) == (1, 0)
    assert run(package, XDG_CACHE_HOME=str(package.parent / "user")) == (1, 0)
    assert list((package.parent / "user").rglob("caller.outer.*.nbi"))


def test_the_key_covers_every_kernel_and_little_else():
    homes = {each.__module__ for each in kernels()}
    covered = set(kernel_sources())
    assert homes | {"sktar._core.lowering", "sktar._core.jit"} <= covered
    assert "sktar._families.setar.estimator" not in covered
