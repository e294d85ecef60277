"""The scikit-learn estimators that can be saved to JSON as part of an sktar estimator.

Each is stored as its parameters and its public fitted attributes, which are plain numbers and
stable across scikit-learn releases. A file names the class only by a key of `_MODULES`, so it
cannot choose what is imported.
"""

import importlib
from typing import Any

from sktar._storage.kinds import Fields

TAG = "sklearn"
_SCALERS = ("MaxAbsScaler", "MinMaxScaler", "RobustScaler", "StandardScaler")
_REGRESSORS = ("ElasticNet", "HuberRegressor", "Lasso", "LinearRegression", "Ridge")
_MODULES = dict.fromkeys(_SCALERS, "preprocessing") | dict.fromkeys(_REGRESSORS, "linear_model")
_MODULES["Pipeline"] = "pipeline"


def _class(name: str) -> type:
    if name not in _MODULES:
        raise ValueError(f"it holds a {name!r} of scikit-learn, which cannot be stored")
    return getattr(importlib.import_module(f"sklearn.{_MODULES[name]}"), name)


def is_listed(value: Any) -> bool:
    """Tell whether a value is one of the supported scikit-learn estimators, and not a subclass."""
    name = type(value).__name__
    return name in _MODULES and type(value) is _class(name)


def split(estimator: Any) -> Fields:
    """Return an estimator's class name, parameters, fitted attributes and `set_output` setting."""
    own = vars(estimator)
    kept = [name for name in own if name.endswith("_") or name == "_sklearn_output_config"]
    return {
        "name": type(estimator).__name__,
        "parameters": estimator.get_params(deep=False),
        "fitted": {name: own[name] for name in kept},
    }


def build(name: str, parameters: Fields, fitted: Fields) -> Any:
    """Rebuild a stored scikit-learn estimator, ignoring parameters that no longer exist."""
    blank = _class(name)([]) if name == "Pipeline" else _class(name)()
    known = blank.get_params(deep=False)
    vars(blank).update({key: value for key, value in parameters.items() if key in known})
    for key, value in fitted.items():
        if key.startswith("__") or not (key.endswith("_") or key == "_sklearn_output_config"):
            raise ValueError(f"its {name} holds {key!r}, which is not a fitted attribute")
        vars(blank)[key] = value
    return blank
