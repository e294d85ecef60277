"""Aliases of the modules that earlier releases had here, for old imports and pickles."""

import sys
from importlib import import_module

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
#: The private modules that pickles of summaries, test results and distributions name.
_PICKLED = {
    "_intervals.laws": "_intervals.distributions",
    "_model.summary": "_utils.summary",
    "inference._error_correction": "_families.unit_root.error_correction",
}

for _old, _new in _PICKLED.items():
    sys.modules[f"sktar.{_old}"] = import_module(f"sktar.{_new}")
for _old, _new in _MOVED.items():
    globals()[_old] = sys.modules[f"{__name__}.{_old}"] = import_module(f"sktar.{_new}")
