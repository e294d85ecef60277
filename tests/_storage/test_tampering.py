"""A file with a valid checksum whose parts disagree is refused, or does no harm."""

import hashlib
import json
import math
import warnings

import numpy as np
import pytest

import sktar
from tests._storage.subjects import FIXTURES, data_for, observe
from tests._storage.test_files import rewrite

FILES = sorted(path for path in FIXTURES.glob("*/*.json") if ".expected" not in path.name)
FITTED = ("fit", "n_columns", "column_names")
#: What nothing else in a file pins down. With another length, another date, or without its
#: column names, the object is a different one, and must still work.
FREE_IN_ANY = {"column_names", "feature_names_in_", "threshold_values", "threshold_values_"}
FREE_IN_ANY |= {"terms", "_terms", "columns", "_columns", "ordinals"}
FREE_IN_A_MODEL = {"coef"}


def changed_arrays(array):
    """Yield an array with each axis a step shorter and longer, and with other layouts."""
    values = np.array(array["data"], dtype=object).reshape(
        array["shape"], order=array.get("order", "C")
    )
    others = [values[None]]
    for axis, length in enumerate(values.shape):
        if length:
            others.append(values.take(range(length - 1), axis))
            others.append(values.take([*range(length), 0], axis))
    for other in others:
        yield {"dtype": array["dtype"], "shape": other.shape, "data": other.ravel().tolist()}
    if array["dtype"] in ("float64", "int64"):
        yield array | {"dtype": "float32"}
    if array["dtype"] == "int64" and math.prod(array["shape"]):
        yield array | {"data": [10**6, *array["data"][1:]]}


def tamper(node, trail=()):
    """Change a tree in place, in one way after another, and yield the way to each change."""
    if isinstance(node, list):
        # The curves of a profile are all alike, so the last stands for the rest.
        curves = [item for item in node if isinstance(item, dict) and "Curve" in item]
        for item in curves[-1:] or node:
            yield from tamper(item, trail)
    if not isinstance(node, dict):
        return
    ((tag, content),) = node.items()
    if tag == "array":
        for node[tag] in changed_arrays(content):
            yield trail
        node[tag] = content
    elif isinstance(content, list):
        yield from tamper(content, trail)
    elif isinstance(content, dict):
        for name in list(content):
            if tag[0].isupper():
                value = content.pop(name)
                yield (*trail, name)
                content[name] = value
            yield from tamper(content[name], (*trail, name))


@pytest.mark.parametrize("source", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_any_changed_array_or_lost_field_is_refused_or_harmless(source, tmp_path):
    name = source.stem
    original = sktar.load(source)
    state = original.__getstate__()["fields"]
    expected = observe(name, original)
    holds_models = not hasattr(original, "fit") or name == "ThresholdForecaster"
    free = FREE_IN_ANY | (FREE_IN_A_MODEL if holds_models else set())
    free |= {"pools"} if name == "PipelineForecaster" else set()
    stored = json.loads(source.read_text())
    path = tmp_path / "tampered.json"
    refused = 0
    for trail in tamper(stored["model"]):
        body = json.dumps(stored["model"], sort_keys=True, separators=(",", ":"))
        head = stored | {"model": None, "sha256": hashlib.sha256(body.encode()).hexdigest()}
        path.write_text(json.dumps(head).replace("null", body))
        try:
            loaded = sktar.load(path)
        except ValueError as error:
            assert "tampered.json" in str(error), trail
            refused += 1
            continue
        # A lost parameter takes its default, and leaves the fit as it was.
        fields = loaded.__getstate__()["fields"]
        if "fit" in state and all(fields.get(key) == state.get(key) for key in FITTED):
            continue
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "X has feature names")
            seen = observe(name, loaded)
        assert seen == expected or trail[-1] in free, trail
    assert refused


def stored_tree(model, path):
    sktar.save(model, path)
    return json.loads(path.read_text())["model"]


def find(node, tag):
    """Return the fields of the first value with some tag."""
    if isinstance(node, dict) and tag in node:
        return node[tag]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next((found for child in children if (found := find(child, tag))), None)


ONE = {"array": {"dtype": "float64", "shape": [1], "data": [1.0]}}


@pytest.mark.parametrize("fitted", [False, True])
def test_a_short_sigma_or_a_lost_intercept_is_named(fitted, tmp_path):
    path = tmp_path / "model.json"
    estimator = sktar.SETARRegressor(2).fit(data_for(""))
    tree = stored_tree(estimator if fitted else estimator.model_, path)
    model = find(tree, "ThresholdModel")
    model["sigma"] = ONE
    rewrite(path, model=tree)
    with pytest.raises(ValueError, match=r"model.json.*sigma has the shape \(1,\) instead of \(2,"):
        sktar.load(path)
    del model["intercept"]
    rewrite(path, model=tree)
    with pytest.raises(ValueError, match=r"model\.json.*lacks the field 'intercept'"):
        sktar.load(path)


@pytest.mark.parametrize(
    ("tag", "field", "value", "message"),
    [
        ("ThresholdModel", "sigma", 1.0, "sigma is a float instead of an array"),
        ("ThresholdModel", "ties", "lower", "ties is a str"),
        ("ThresholdModel", "delay", 9, "delay 9"),
        ("Fit", "variable", -1, "chosen threshold variable holds -1"),
        ("Fit", "orders", {"tuple": [2, 7]}, "orders holds 7"),
        ("Fit", "orders", {"tuple": [2]}, "orders has 1 entries"),
        ("Roles", "lags", {"dict": [[1, {"tuple": [0]}], [2, {"tuple": [5]}]]}, "holds 5"),
        ("Roles", "series", {"tuple": ["a", "b"]}, "series has 2 entries"),
        ("Terms", "delays", {"tuple": [1, 2, 3]}, "the delay 3"),
        ("Curve", "first", 10**6, "first split index holds 1000000"),
        ("Plan", "trim", -5, "trim must be"),
    ],
)
def test_positions_and_counts_are_checked(tag, field, value, message, tmp_path):
    path = tmp_path / "model.json"
    tree = stored_tree(sktar.SETARRegressor(2).fit(data_for("")), path)
    find(tree, tag)[field] = value
    rewrite(path, model=tree)
    with pytest.raises(ValueError, match=f"model.json.*{message}"):
        sktar.load(path)
