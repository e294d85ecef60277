"""What a tree predicts, how it reads, and what it refuses."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_friedman1
from sklearn.exceptions import NotFittedError

import sktar
from sktar import ThresholdForestRegressor, ThresholdTreeRegressor
from sktar._families.forest import options
from tests._storage.test_files import rewrite
from tests._storage.test_tampering import find

either = pytest.mark.parametrize("kind", [ThresholdTreeRegressor, ThresholdForestRegressor])
X, Y = make_friedman1(300, n_features=6, noise=0.5, random_state=0)


def shops(n=400):
    """Return a table of numbers, text, ordered levels and dates, and a response to all four."""
    rng = np.random.default_rng(0)
    sizes = ["small", "medium", "large"]
    frame = pd.DataFrame(
        {
            "price": rng.uniform(1, 2, n),
            "town": rng.choice(["Ayr", "Bath", "Cork"], n),
            "size": pd.Categorical(rng.choice(sizes, n), sizes, ordered=True),
            "day": pd.date_range("2020-01-01", periods=n),
        }
    )
    slope = np.where(frame["size"] == "large", -3, 1)
    slope = np.where(frame["town"] == "Bath", 30, slope)
    sales = slope * frame["price"] + 1000 * (np.arange(n) >= n // 2)
    return frame, sales.rename("sales")


def test_rules_use_the_names_levels_and_dates_of_the_table():
    frame, sales = shops()
    tree = ThresholdTreeRegressor(regressors=["price"]).fit(frame, sales)
    leaves = tree.to_frame()
    assert list(leaves) == ["rule", "n_obs", "lower", "upper", "intercept", "price"]
    assert len(leaves) == 6
    rule = "day > 2020-07-18 12:00:00 and town != Bath and size > medium"
    leaf = leaves.index[leaves["rule"] == rule].item()
    inside = (frame["day"] > "2020-07-18") & (frame["town"] != "Bath") & (frame["size"] == "large")
    np.testing.assert_array_equal(tree.apply(frame) == leaf, inside)
    assert f"size > medium: leaf {leaf}, n = {inside.sum()}\n" in tree.to_text()
    assert tree.nodes_.loc[leaf, "equations"] == "sales = 1000 - 3 price"
    np.testing.assert_allclose(tree.predict(frame), sales, atol=1e-6)


def test_the_frame_reproduces_the_predictions_of_several_responses():
    targets = pd.DataFrame({"a": Y, "b": X[:, 0] * Y})
    tree = ThresholdTreeRegressor(regressors=[4, 1]).fit(X, targets)
    new = 2 * X - 0.5
    leaves = tree.to_frame().xs("b", level="response").loc[tree.apply(new)]
    linear = leaves["intercept"] + leaves["x4"] * new[:, 4] + leaves["x1"] * new[:, 1]
    np.testing.assert_allclose(
        tree.predict(new)[:, 1], linear.clip(leaves["lower"], leaves["upper"])
    )
    assert (linear > leaves["upper"]).any()


@either
def test_importances_count_splits_and_slopes_for_the_users_own_columns(kind):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.standard_normal((2000, 3)), columns=["slope", "step", "idle"])
    frame["group"] = rng.choice(list("abc"), 2000)
    y = frame["slope"] + 2 * (frame["step"] > 0) + 4.5**0.5 * (frame["group"] == "b")
    model = kind(max_features=None, random_state=0).fit(frame, y)
    np.testing.assert_allclose(model.feature_importances_, [1 / 3, 1 / 3, 0, 1 / 3], atol=0.05)


@either
def test_predictions_far_outside_stay_near_the_responses(kind):
    predicted = kind(random_state=0).fit(X, Y).predict(1e6 * (X - 0.5))
    assert np.abs(predicted - Y.mean()).max() < np.ptp(Y)


def test_linear_data_are_not_split_and_noise_is_shrunk_away():
    rng = np.random.default_rng(2)
    Z = rng.standard_normal((500, 8))
    noise = rng.standard_normal(500)
    tree = ThresholdTreeRegressor().fit(Z, Z[:, 0] + noise)
    assert tree.to_frame()["rule"].tolist() == ["all rows"]
    shrunk, plain = (ThresholdTreeRegressor(shrinkage=s).fit(Z, noise) for s in ("auto", 0))
    assert shrunk.predict(Z).std() < plain.predict(Z).std() / 2


def test_smooth_data_without_noise_are_hardly_shrunk():
    Z = np.random.default_rng(3).uniform(size=(3000, 2))
    y = np.sin(3 * Z[:, 0]) * Z[:, 1]
    errors = [
        np.abs(ThresholdTreeRegressor(shrinkage=s).fit(Z[:2000], y[:2000]).predict(Z) - y)[2000:]
        for s in ("auto", 0)
    ]
    assert errors[0].mean() < 1.1 * errors[1].mean()


@either
@pytest.mark.parametrize("n", [1, 2, 50])
def test_constant_columns_and_responses(kind, n):
    model = kind(criterion=None, min_samples_leaf=1).fit(np.c_[np.ones(n), X[:n]], np.full(n, 0.1))
    np.testing.assert_allclose(model.predict(np.c_[X[:, 0], X]), 0.1)
    assert not model.apply(np.c_[X[:, 0], X]).any()
    assert not model.feature_importances_.any()


def test_without_regressors_it_is_an_ordinary_regression_tree():
    from sklearn.tree import DecisionTreeRegressor

    limits = {"max_depth": 4, "min_samples_leaf": 5}
    ours = ThresholdTreeRegressor(regressors=[], shrinkage=0, criterion=None, **limits).fit(X, Y)
    np.testing.assert_allclose(
        ours.predict(X), DecisionTreeRegressor(**limits).fit(X, Y).predict(X)
    )


def test_max_features_draws_only_columns_that_can_be_split():
    Z = np.c_[np.zeros((300, 20)), X[:, :2]]
    stump = {"max_features": 1, "max_depth": 1, "criterion": None}
    trees = [ThresholdTreeRegressor(**stump, random_state=seed).fit(Z, Y) for seed in range(12)]
    assert {tree.nodes_.loc[0, "column"] for tree in trees} == {"x20", "x21"}


@either
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_units_do_not_matter(kind, scale):
    w = np.linspace(0.1, 1, 300)
    expected = kind(random_state=0).fit(X, Y, w).predict(X)
    scaled = kind(random_state=0).fit(X * scale, Y / scale, w * 1e-200)
    np.testing.assert_allclose(scaled.predict(X * scale) * scale, expected, rtol=1e-8)


def test_large_whole_weights_are_pointed_out():
    with pytest.warns(sktar.ThresholdWarning, match="relative weights"):
        ThresholdTreeRegressor().fit(X, Y, np.arange(1000, 1300))


@either
def test_gaps(kind):
    holed = X.copy()
    holed[3, 0] = holed[5, 5] = np.nan
    used = {"threshold_columns": range(5), "regressors": range(5), "random_state": 0}
    with pytest.raises(ValueError, match=r"NaN\) at position 3 in column 0.*missing='drop'"):
        kind(**used).fit(holed, Y)
    model = kind(**used, missing="drop").fit(holed, Y)
    expected = kind(**used).fit(np.delete(X, 3, 0), np.delete(Y, 3)).predict(X)
    expected[3] = np.nan
    np.testing.assert_allclose(model.predict(holed), expected)
    assert (model.apply(holed)[3] == -1).all()
    assert model.score(holed, Y) > 0.8


@either
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_depth", -1),
        ("min_samples_leaf", 0),
        ("min_samples_leaf", 1.5),
        ("max_features", "half"),
        ("shrinkage", -1),
        ("shrinkage", None),
        ("criterion", "squared_error"),
        ("threshold_columns", []),
        ("regressors", ["x9"]),
        ("missing", "keep"),
        ("random_state", "seed"),
    ],
)
def test_a_bad_parameter_is_named_and_leaves_the_fit(kind, name, value):
    model = kind(max_depth=1).fit(X[:60], Y[:60])
    before = model.predict(X)
    with pytest.raises(ValueError, match=name):
        model.set_params(**{name: value}).fit(X[:, :3], Y)
    np.testing.assert_array_equal(model.predict(X), before)


def test_sizes_past_the_limits_are_refused(monkeypatch):
    with pytest.raises(ValueError, match=r"past the limit.*max_features"):
        ThresholdTreeRegressor().fit(np.zeros((6000, 1000)), np.zeros(6000))
    monkeypatch.setattr(options, "MAX_BYTES", 1e4)
    with pytest.raises(ValueError, match=r"GB, past the limit.*subsets of the observations"):
        ThresholdTreeRegressor().fit(X, Y)


def test_reading_needs_a_fit():
    for method in ("to_text", "to_frame"):
        with pytest.raises(NotFittedError):
            getattr(ThresholdTreeRegressor(), method)()


@either
def test_a_fit_to_categories_and_dates_is_stored(kind, tmp_path):
    frame, sales = shops()
    model = kind(random_state=0).fit(frame, sales)
    sktar.save(model, tmp_path / "model.json")
    loaded = sktar.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.predict(frame), model.predict(frame))
    with pytest.raises(ValueError, match=r"'Derry'.*not seen in fit"):
        loaded.predict(frame.assign(town="Derry"))


@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("left", {0: 0}, "node 0 of a tree has the wrong child, 0"),
        ("left", {0: 2}, "wrong child"),
        ("left", {2: 1}, "wrong child"),
        ("column", {0: 6}, "column 6, not a threshold variable"),
        ("column", {0: -2}, "column -2"),
        ("column", {1: 0}, "has the shape"),
        ("threshold", {0: "nan"}, "threshold holds NaN"),
    ],
)
def test_a_file_with_a_broken_tree_is_refused(field, change, message, tmp_path):
    path = tmp_path / "model.json"
    sktar.save(ThresholdTreeRegressor(max_depth=1).fit(X, Y), path)
    stored = json.loads(path.read_text())["model"]
    for node, value in change.items():
        find(stored, "Tree")[field]["array"]["data"][node] = value
    rewrite(path, model=stored)
    with pytest.raises(ValueError, match=f"model.json.*{message}"):
        sktar.load(path)
