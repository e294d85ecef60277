"""A model that was written from the how-to page of the previous release still works."""

from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
from sktar._data.options import check_int

import sktar
from sktar._search.driver import search
from sktar._search.solve import criterion_of
from sktar._storage import record, storable
from sktar.estimators._base import RegimeRegressor
from sktar.estimators.contract import Specification


@record("EqualShareSpecification", "sample terms plan n_groups")
@dataclass(frozen=True)
class EqualShareSpecification(Specification):
    """Regimes between the quantiles of each threshold variable."""

    n_groups: int

    def search(self, regression):
        shares = np.arange(1, self.n_groups) / self.n_groups
        found = []
        for variable, values in enumerate(regression.variables):
            thresholds = np.unique(np.quantile(values, shares, method="lower"))
            plan = replace(self.plan, n_regimes=len(thresholds) + 1, thresholds=thresholds)
            solution = search(replace(regression, variables=values[None].copy()), plan)
            found.append(replace(solution, variable=variable))
        return min(found, key=lambda each: criterion_of(each.estimate, "aic", "common"))


@storable
class EqualShareRegressor(RegimeRegressor):
    """Threshold autoregression with `n_groups` regimes of equal size."""

    def __init__(self, order=None, *, n_groups=2, max_delay=None, missing="raise"):
        self.order = order
        self.n_groups = n_groups
        self.max_delay = max_delay
        self.missing = missing

    def _specify(self, X, y):
        n_groups = check_int("n_groups", self.n_groups, 2)
        sample, terms = self._read_terms(X, y)
        plan = self._plan(terms, n_regimes=n_groups)
        return EqualShareSpecification(sample, terms, plan, n_groups)


def test_it_fits_forecasts_tests_and_is_stored(tmp_path):
    y = np.log10(sktar.datasets.load_lynx())
    model = EqualShareRegressor(order=2, n_groups=3).fit(y)
    assert model.delay_ == 2
    assert np.ptp(model.regime_counts_) <= 2

    assert model.forecast(3, random_state=0).index.tolist() == [1935, 1936, 1937]
    assert "EqualShareRegressor: 3 regimes" in model.summary()
    assert sktar.inference.linearity_test(model, y, n_boot=99, random_state=0).pvalue <= 0.05
    plt.close(sktar.plotting.plot_regimes(model).figure)

    sktar.save(model, tmp_path / "shares.json")
    assert sktar.load(tmp_path / "shares.json").summary().to_text() == model.summary().to_text()
