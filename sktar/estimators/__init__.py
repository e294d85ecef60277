"""Backward compatibility: the import paths and storage migrations of earlier releases."""

import sys
from importlib import import_module

from sktar._families.band import kink
from sktar._families.band.kink.estimator import KinkRegressor
from sktar._search import driver, least_squares, solve
from sktar._storage.versions import MIGRATIONS
from sktar.estimators import _format_1

MIGRATIONS[1] = _format_1.upgrade

_MOVED = {
    "arls": "_families.arls.estimator",
    "band": "_families.band.estimator",
    "continuous": "_families.band.continuous",
    "setar": "_families.setar.estimator",
    "smooth": "_families.smooth.estimator",
    "threshold": "_families.setar.regression",
    "var": "_families.vector.var",
    "vecm": "_families.vector.vecm",
}
#: Private modules that old pickles name, or that the previous "Adding a model" guide imported.
_PRIVATE = {
    "_data.lagging": "_design.lagging",
    "_data.options": "_utils.validation",
    "_data.series": "_design.lagging",
    "_intervals.laws": "_intervals.distributions",
    "_model.summary": "_utils.summary",
    "_model.threshold_model": "_dynamics.threshold_model",
    "_results.build": "inference._results_table",
    "datasets._band": "datasets._simulated",
    "datasets._setar": "datasets._simulated",
    "estimators._piecewise": "_base.least_squares.piecewise",
    "inference._arranged": "_families.setar.arranged",
    "inference._band_unit_root": "_families.unit_root.band",
    "inference._cointegration": "_families.unit_root.cointegration",
    "inference._error_correction": "_families.unit_root.error_correction",
    "inference._hansen_seo": "_families.vector.seo",
    "inference._nonlinearity": "_families.setar.nonlinearity",
    "inference._seo": "_families.vector.seo",
    "inference._unit_root": "_families.unit_root.caner_hansen",
}

for _old, _new in _PRIVATE.items():
    sys.modules[f"sktar.{_old}"] = import_module(f"sktar.{_new}")
for _old, _new in _MOVED.items():
    globals()[_old] = sys.modules[f"{__name__}.{_old}"] = import_module(f"sktar.{_new}")

kink.__dict__["KinkRegressor"] = KinkRegressor
# The previous "Adding a model" guide also imported these two functions.
driver.__dict__["search"] = least_squares.search
solve.__dict__["criterion_of"] = solve.LeastSquaresEstimate.criterion
