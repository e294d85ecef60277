"""What a forest adds to its trees: draws of rows, out-of-bag predictions and workers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_friedman1
from sklearn.ensemble import RandomForestRegressor

import sktar
from sktar import ThresholdForestRegressor, ThresholdTreeRegressor
from sktar._families.forest import growth
from sktar._utils import parallel
from tests.support import read_data

X, Y = make_friedman1(400, n_features=6, noise=0.5, random_state=0)
GROUPS = np.arange(400) % 20


def forest(n_estimators=5, **options):
    return ThresholdForestRegressor(n_estimators, random_state=0, **options)


def test_it_is_the_mean_of_its_trees():
    frame = pd.DataFrame(X, columns=list("abcdef"))
    model = forest().fit(frame, Y)
    trees = model.estimators_
    np.testing.assert_allclose(model.predict(frame), np.mean([t.predict(frame) for t in trees], 0))
    np.testing.assert_array_equal(model.apply(frame).T, [tree.apply(frame) for tree in trees])
    assert {tree.nodes_.loc[0, "n_obs"] for tree in trees} == {280}
    assert len({tree.to_text() for tree in trees}) == 5


def test_one_tree_on_everything_is_the_tree():
    model = forest(1, max_samples=1.0, max_features=None, criterion="bic").fit(X, Y)
    np.testing.assert_array_equal(model.predict(X), ThresholdTreeRegressor().fit(X, Y).predict(X))


def test_it_beats_constant_leaves_on_a_smooth_surface():
    new, truth = make_friedman1(1000, n_features=6, random_state=1)
    models = [forest(20), RandomForestRegressor(20, random_state=0)]
    ours, theirs = (np.mean((model.fit(X, Y).predict(new) - truth) ** 2) for model in models)
    assert ours < theirs


def test_shrinkage_spares_a_series_that_a_line_already_fits_to_six_digits():
    series = read_data("mackey_glass").to_numpy().T[:10]
    windows = np.lib.stride_tricks.sliding_window_view(series, 11, axis=1)
    known, later = (part.reshape(-1, 11) for part in np.split(windows, [500], axis=1))
    models = [forest(), ThresholdTreeRegressor(max_depth=0, shrinkage=0)]
    predicted = [model.fit(known[:, :10], known[:, 10]).predict(later[:, :10]) for model in models]
    ours, linear = np.abs(predicted - later[:, 10]).mean(axis=1)
    assert ours < linear


def test_workers_do_not_change_the_result():
    parallel = forest(n_jobs=2).fit(X, Y, groups=GROUPS)
    np.testing.assert_array_equal(parallel.predict(X), forest().fit(X, Y, groups=GROUPS).predict(X))


@pytest.mark.parametrize(("max_samples", "count"), [(0.7, 4), (0.99, 20), (5, 4)])
def test_an_out_of_bag_prediction_owes_nothing_to_its_own_group(max_samples, count):
    labels = [f"series {group}" for group in GROUPS]
    model = forest(count, max_samples=max_samples, oob_score=True)
    honest = model.fit(X, Y, groups=labels).oob_prediction_
    altered = model.fit(X, Y + 50 * (GROUPS == 3), groups=labels).oob_prediction_
    assert np.isfinite(honest).all()
    np.testing.assert_allclose(altered[GROUPS == 3], honest[GROUPS == 3], rtol=1e-8)
    assert not np.allclose(altered, honest)


def test_the_out_of_bag_score_is_that_of_the_predictions():
    from sklearn.metrics import r2_score

    targets = np.c_[Y, Y**2]
    weights = np.linspace(0, 1, 400)
    model = forest(oob_score=True).fit(X, targets, weights)
    assert model.oob_score_ == r2_score(targets, model.oob_prediction_, sample_weight=weights)
    assert 0.8 < model.oob_score_ < model.score(X, targets, weights)
    # No tree draws a row without weight.
    np.testing.assert_allclose(model.oob_prediction_[0], model.predict(X[:1])[0])
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.oob_prediction_, model.oob_prediction_)
    assert copy.oob_score is True
    assert not hasattr(model.set_params(oob_score=False).fit(X, Y), "oob_prediction_")


def test_too_few_trees_for_every_row_to_be_left_out():
    with pytest.warns(sktar.ThresholdWarning, match="160 observation.*n_estimators=4"):
        model = forest(2, oob_score=True).fit(X, Y)
    assert np.isnan(model.oob_prediction_).sum() == 160


@pytest.mark.parametrize(
    ("options", "groups", "message"),
    [
        ({"n_estimators": 0}, None, "n_estimators must be"),
        ({"max_samples": 0.0}, None, "max_samples must be"),
        ({"max_samples": 21}, GROUPS, "more than the 20 observations or groups"),
        ({"max_samples": 1.0, "oob_score": True}, None, "oob_score needs out-of-bag data"),
        ({"n_jobs": 0}, None, "n_jobs must be"),
        ({}, GROUPS[1:], "one label for each row"),
        ({}, [1, None] * 200, "no label at position 1"),
    ],
)
def test_bad_options(options, groups, message):
    with pytest.raises(ValueError, match=message):
        forest(**options).fit(X, Y, groups=groups)


@pytest.mark.parametrize(("model", "end"), [(forest(), "5/5"), (ThresholdTreeRegressor(), "100%")])
def test_a_watched_fit_shows_its_progress(model, end, monkeypatch, capsys):
    import tqdm

    monkeypatch.setattr(parallel, "_should_show_bar", lambda: True)
    monkeypatch.setattr(parallel, "_BAR_DELAY", 0)
    bar = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options, mininterval=0))
    model.fit(X, Y)
    assert end in capsys.readouterr().err


def test_an_interrupt_leaves_the_earlier_fit(monkeypatch):
    model = forest().fit(X, Y)
    before = model.predict(X)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(growth, "partition", interrupt)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X[:, :2], Y)
    np.testing.assert_array_equal(model.predict(X), before)
