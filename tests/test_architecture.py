"""Imports point one way, the contract is the only way into a fit, and importing is light."""

import ast
import inspect
import io
import os
import pickle
import subprocess
import sys

import pytest

import sktar
from sktar._storage.kinds import BY_TAG
from tests._storage.subjects import CLASSES
from tests.support import ROOT

#: Each shared package imports only from those before it.
SHARED = [
    *("_utils", "_core", "_storage", "_time", "_input", "_design", "_search", "_dynamics"),
    *("_intervals", "_bootstrap", "_results", "_base"),
]
LAYERS = ["_version", *SHARED, "_families", "forecasting"]
PACKAGES = sorted(path.parent.name for path in ROOT.glob("sktar/*/__init__.py"))


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_one_way(package):
    used = {
        name[1] for name in imports(ROOT / "sktar" / package) if name[:1] == ["sktar"] and name[1:]
    }
    allowed = LAYERS[: LAYERS.index(package)] if package in LAYERS else LAYERS
    assert used <= {*allowed, package}


FAMILIES = sorted(path.parent.name for path in ROOT.glob("sktar/_families/*/__init__.py"))
PUBLIC = ("inference", "model_selection", "plotting", "preprocessing", "datasets", "_results")


@pytest.mark.parametrize("family", FAMILIES)
def test_no_family_imports_another(family):
    names = imports(ROOT / "sktar" / "_families" / family)
    used = {name[2] for name in names if name[:2] == ["sktar", "_families"]}
    assert used - {family} <= ({"setar"} if family == "unit_root" else set())


def nodes(*packages):
    for package in packages:
        for path in (ROOT / "sktar" / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                yield path.relative_to(ROOT).as_posix(), node


def test_no_shared_package_names_a_family():
    """A message may recommend an estimator, but no code may use a family's class or its tag."""
    shared = {node.name for _, node in nodes(*SHARED) if isinstance(node, ast.ClassDef)}
    owned = {node.name for _, node in nodes("_families") if isinstance(node, ast.ClassDef)} - shared
    owned |= {tag for tag, kind in BY_TAG.items() if "._families." in kind.cls.__module__}
    assert {"BandSpecification", "Verdict", "SETARRegressor"} <= owned
    found = [
        (path, name)
        for path, node in nodes(*SHARED)
        for name in (getattr(node, field, None) for field in ("id", "attr", "value"))
        if isinstance(name, str) and name in owned
    ]
    assert found == []


def test_options_are_passed_as_arguments():
    calls = [(path, ast.unparse(node)) for path, node in nodes("") if isinstance(node, ast.Call)]
    assert [path for path, call in calls if call == "vars(self)"] == []
    # These hold collected warnings and open progress bars, which change no result.
    with_context = {path for path, call in calls if call.startswith("ContextVar")}
    assert with_context <= {f"sktar/_utils/{name}.py" for name in ("warnings", "parallel", "work")}


@pytest.mark.parametrize("name", CLASSES)
def test_every_method_is_written_in_a_class_that_has_it(name):
    for base in CLASSES[name].__mro__:
        # scikit-learn wraps `transform`.
        for method in map(inspect.unwrap, filter(inspect.isfunction, vars(base).values())):
            if method.__module__.startswith("sktar"):
                assert method.__code__.co_qualname.startswith(f"{base.__name__}.")


def private_reads(source):
    """Yield the private names that some code reads from objects other than its own."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner, name = ast.unparse(node.value), node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            owner, name = ast.unparse(node.args[0]), str(getattr(node.args[1], "value", ""))
        else:
            continue
        # The last two are a named tuple's.
        private = (
            name.startswith("_") and not name.endswith("__") and name not in ("_make", "_replace")
        )
        if private and owner not in ("self", "cls", "super()", "Transformer"):
            yield f"{owner}.{name}"


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_packages_touch_no_private_attribute(package):
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob(f"sktar/{package}/*.py"))
    assert [name for source in sources for name in private_reads(source)] == []


def test_a_private_read_is_noticed():
    code = "self._own, self.model._fit, hasattr(model, '_sample')"
    assert set(private_reads(code)) == {"self.model._fit", "model._sample"}


@pytest.mark.parametrize("name", CLASSES)
def test_the_source_of_a_class_can_be_shown(name):
    assert f"class {name}(" in inspect.getsource(CLASSES[name])


def test_a_pickle_that_names_an_earlier_module_opens():
    found = pickle.Unpickler(io.BytesIO()).find_class("sktar.estimators.band", "BandTARRegressor")
    assert found is sktar.BandTARRegressor
    assert sktar.estimators.vecm.ThresholdVECMRegressor is sktar.ThresholdVECMRegressor


def test_the_kernels_know_neither_pandas_nor_scikit_learn():
    assert not {name[0] for name in imports(ROOT / "sktar" / "_core")} & {"pandas", "sklearn"}


def test_only_the_public_api_of_scikit_learn_is_used():
    names = [name for name in imports(ROOT / "sktar") if name[0] == "sklearn"]
    assert names
    assert not [name for name in names if any(part.startswith("_") for part in name)]


def test_the_twins_import_nothing_from_the_package():
    assert "sktar" not in {name[0] for name in imports(ROOT / "tests" / "naive")}


def run_python(code, **environment):
    # The child compiles even when this run measures coverage with the compiler off.
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "0", **environment}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=ROOT, env=environment, text=True).split()


COUNT_COMPILED = """
import sys, sktar
from numba.extending import is_jitted
def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("sktar")]
    found = {f for m in modules for f in vars(m).values() if is_jitted(f)}
    return sum(len(f.stats.cache_misses) for f in found)
print(compiled(), "matplotlib" in sys.modules)
sktar.SETARRegressor(2).fit(sktar.datasets.load_lynx())
print(compiled())
"""


def test_import_compiles_nothing_and_a_later_process_reuses_the_kernels():
    assert run_python(COUNT_COMPILED)[:2] == ["0", "False"]
    assert run_python(COUNT_COMPILED)[2] == "0"


def test_kernels_run_where_no_cache_can_be_written():
    from sktar._core.jit import kernel

    # A function without a source file has no place for a cache either.
    assert kernel(eval("lambda x: 2 * x"))(2.0) == 4.0
