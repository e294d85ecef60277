"""The scans, and through them the score kernels, against a fit at every cut."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktar import ThresholdRegressor
from sktar._base.estimator import specify
from sktar._bootstrap import scans as _scans
from sktar._search.design import SortedDesign
from tests.naive import linearity as naive

TERMS = ["intercept", "x0", "x1", "x2"]


@st.composite
def designs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    table = rng.normal(size=(draw(st.integers(30, 45)), 4))
    kind = draw(st.sampled_from(["plain", "ties", "zeros", "copy", "outlier", "offset"]))
    if kind == "ties":
        table[:, 3] = table[:, 3].round(1)
    elif kind == "zeros":
        table[:, 0] = table[:, 3] = np.maximum(table[:, 3], 0)
    elif kind == "copy":
        table[:, 2] = table[:, 0] - 2 * table[:, 1]
    elif kind == "outlier":
        table[0, 1] = 1e6
    elif kind == "offset":
        table[:, 1] += 100
    switching = draw(st.one_of(st.just([0, 1, 2, 3]), st.sets(st.integers(0, 3), min_size=1)))
    return table, sorted(switching), rng.normal(size=(len(table), 2))


@pytest.mark.parametrize("kind", ["share", "lm", "wald"])
@given(design=designs(), batch=st.sampled_from([60, 2**17]))
def test_scan_matches_a_fit_at_every_cut(kind, design, batch):
    table, switching, responses = design
    names = [TERMS[j] for j in switching]
    model = ThresholdRegressor(3, regressors=[0, 1, 2], switching=names, trim=9)
    specification = specify(model, table, responses[:, 0])
    sorted_design = SortedDesign(specification.regression(), specification.options)
    X, q = np.column_stack([np.ones(len(table)), table[:, :3]]), table[:, 3]
    split_indices, options = (
        _scans.candidate_splits(sorted_design),
        {"statistic": kind, "robust": True},
    )
    if kind == "share":
        scan = (_scans.RotationScan if len(names) == 4 else _scans.SharedScan)(
            sorted_design, split_indices
        )
        options = {"statistic": "lm"}
    elif kind == "lm":
        options["weights"] = naive.residuals(X, responses[:, 0]) ** 2
        scan = _scans.ScoreScan(sorted_design, split_indices, options["weights"])
    else:
        scan = _scans.WaldScan(sorted_design, split_indices)
    with mock.patch.object(_scans, "_BATCH", batch):
        (profile,) = scan.profiles(responses)
    expected = [
        [naive.at_threshold(X, switching, q, g, y, **options) for y in responses.T]
        for g in naive.candidates(q, 9)
    ]
    found = len(q) * (1 - profile) if kind == "share" else profile
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
