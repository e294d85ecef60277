"""Threshold autoregression for scikit-learn."""

from sktar import _compiling, estimators  # noqa: F401, I001
from sktar import datasets, forecasting, inference, model_selection, plotting, preprocessing
from sktar._design.lagging import make_lags
from sktar._families.arls.estimator import ARLSThresholdDetector
from sktar._families.band.continuous import ContinuousTARRegressor
from sktar._families.band.estimator import BandTARRegressor
from sktar._families.band.kink.estimator import KinkRegressor
from sktar._families.forest.ensemble import ThresholdForestRegressor
from sktar._families.forest.estimator import ThresholdTreeRegressor
from sktar._families.panel.estimator import PanelThresholdRegressor
from sktar._families.smooth.estimator import SmoothTransitionRegressor
from sktar._families.smooth.model import SmoothTransitionModel
from sktar._families.vector.model import ThresholdVARModel
from sktar._families.vector.var import ThresholdVARRegressor
from sktar._families.vector.vecm import ThresholdVECMRegressor
from sktar._utils.summary import Summary
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._precompile import precompile
from sktar.inference._results_table import results_table
from sktar._results.table import ResultsTable
from sktar._storage.files import load, save
from sktar._storage.storable import _blank  # noqa: F401
from sktar._version import __version__
from sktar._utils.warnings import (
    DataWarning,
    FailedSeriesWarning,
    FewerRegimesWarning,
    ForecastWarning,
    InferenceWarning,
    MisspecificationWarning,
    ThresholdWarning,
    TrimmingWarning,
    UnusedParameterWarning,
)
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.setar.regression import ThresholdRegressor
from sktar.forecasting import PipelineForecaster, ThresholdForecaster

__all__ = [
    "ARLSThresholdDetector",
    "BandTARRegressor",
    "ContinuousTARRegressor",
    "DataWarning",
    "FailedSeriesWarning",
    "FewerRegimesWarning",
    "ForecastWarning",
    "InferenceWarning",
    "KinkRegressor",
    "MisspecificationWarning",
    "PanelThresholdRegressor",
    "PipelineForecaster",
    "ResultsTable",
    "SETARRegressor",
    "SmoothTransitionModel",
    "SmoothTransitionRegressor",
    "Summary",
    "ThresholdForecaster",
    "ThresholdForestRegressor",
    "ThresholdModel",
    "ThresholdRegressor",
    "ThresholdTreeRegressor",
    "ThresholdVARModel",
    "ThresholdVARRegressor",
    "ThresholdVECMRegressor",
    "ThresholdWarning",
    "TrimmingWarning",
    "UnusedParameterWarning",
    "__version__",
    "datasets",
    "forecasting",
    "inference",
    "load",
    "make_lags",
    "model_selection",
    "plotting",
    "precompile",
    "preprocessing",
    "results_table",
    "save",
]
