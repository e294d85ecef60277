"""Mixins for what an estimator can do: regression, classification and threshold intervals."""

from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags

from sktar._base.covariance_options import threshold_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.new_data import rows_of_series
from sktar._input.numbers import index_of, to_floats
from sktar._input.sample import complete_rows, read_target
from sktar._intervals.options import IntervalOptions
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_flag, check_level


class ThresholdRegressorMixin(RegressorMixin, ThresholdEstimator):
    """Provides `predict` and `score` from `Fit.predict`."""

    def predict(self, X: Data) -> Floats:
        """Predict the target of each observation.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Data with the columns of the fit. A pure autoregression also takes the series itself,
            whose first values serve only as lags unless its index continues the training data.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_series)
            The conditional mean, in levels whatever the form. With ``missing="drop"`` it is NaN
            for a row that holds NaN.
        """
        return self._predict(X)

    def score(self, X: Data, y: Data = None, sample_weight: Data = None) -> float:
        """Return the coefficient of determination of one-step predictions.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n,)
            Data with the columns of the fit; or, without `y`, a series. If its index continues
            the training data, its first lags come from there. Otherwise its first values serve
            only as lags.
        y : array-like of shape (n_samples,), optional
            The true targets.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each observation.

        Returns
        -------
        float
            R². With ``missing="drop"``, observations that hold NaN are left out.
        """
        from sklearn.metrics import r2_score

        fit = fit_of(self)
        if y is None:
            table, target = rows_of_series(fit, X, self.missing, scoring=True)
            predicted = fit.predict(table)
            predicted[np.isnan(table).any(axis=1)] = np.nan
        else:
            predicted = self.predict(X)
            target = read_target(y, len(predicted), index_of(X), self.missing, several=True)[0]
        rows = complete_rows(predicted, target)
        weights = None
        if sample_weight is not None:
            weights = to_floats(sample_weight, "sample_weight")
            # The first values of a series may have served only as lags.
            weights = (weights[-len(rows) :] if y is None else weights)[rows]
        return float(r2_score(target[rows], predicted[rows], sample_weight=weights))


class ThresholdClassifierMixin(ClassifierMixin, ThresholdEstimator):
    """Codes two classes as 0 and 1, and reads `Fit.predict` as the probability of the second."""

    _stored = ThresholdEstimator._stored | {"classes": "classes_"}

    def fit(
        self, X: Data, y: Data = None, sample_weight: Data = None, *, exog: Data = None
    ) -> Self:
        """Fit the model to regressors and labels of two classes; see `ThresholdEstimator.fit`."""
        labels = pd.Series(np.ravel(y), index_of(y), name=getattr(y, "name", None))
        codes, classes = labels.factorize(sort=True)
        if len(classes) != 2:
            raise ValueError(
                f"Only binary classification is supported, but y has {len(classes)} class(es). "
                "Pass labels of two classes, or for more use OneVsRestClassifier."
            )
        coded = np.where(codes < 0, np.nan, codes)
        named = coded if index_of(y) is None else pd.Series(coded, labels.index, name=labels.name)
        super().fit(X, named, sample_weight, exog=exog)
        self.classes_ = np.asarray(classes)
        return self

    def predict_proba(self, X: Data) -> Floats:
        """Return the probabilities of ``classes_``, with a row for each observation."""
        second = self._predict(X)
        return np.column_stack([1 - second, second])

    def predict(self, X: Data) -> Data:
        """Return the more probable class of each observation."""
        second = self._predict(X)
        if np.isnan(second).any():
            raise ValueError(
                f"Row {np.isnan(second).argmax()} of X holds NaN, so it has no class. Drop or "
                "fill such rows, or use predict_proba, which gives them NaN."
            )
        return self.classes_[(second > 0.5).astype(int)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class ThresholdIntervalMixin(ThresholdEstimator):
    """Provides `threshold_interval` from `Fit.threshold_interval`."""

    def threshold_interval(
        self,
        level: float = 0.95,
        robust: bool | str | None = None,
        *,
        split: int | None = None,
        method: str | None = None,
        block_size: int | None = None,
        progress: bool | None = None,
        over_delays: bool = False,
        bandwidth: float | None = None,
    ) -> ThresholdInterval:
        """Return a confidence interval for a threshold.

        The interval presumes that there is a threshold, so test for linearity first. The orders
        stay at their estimates, and so do other thresholds at which the regression may jump.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.
        robust : bool, "quadratic", "kernel", "plugin" or None, default=None
            Whether to allow for heteroskedasticity. A likelihood ratio is divided by Hansen's
            (1997) η², from a quadratic (True) or a kernel regression on the threshold variable.
            The bandwidth of "kernel" is a rule of thumb, and that of "plugin" minimises an
            estimate of the mean squared error. None is False, unless the estimator's own
            documentation names another default.
        split : int or None, default=None
            The position of the threshold in ``thresholds_``. None is the first, unless the
            estimator's own documentation says otherwise.
        method : str or None, default=None
            None is the estimator's usual method, for most "likelihood_ratio": Hansen's (1997)
            set of the thresholds that are not rejected. A single equation that jumps also takes
            "subsampling", a symmetric interval from the estimates on blocks of consecutive
            observations, and "smoothed", the normal interval of Seo and Linton's (2007) smoothed
            least squares, which needs a clear jump. Both allow for heteroskedasticity.
        block_size : int or None, default=None
            The number of observations in a block for "subsampling". None is n^(3/4).
        progress : bool or None, default=None
            Whether subsampling shows a progress bar. None shows one in a terminal or notebook.
        over_delays : bool, default=False
            Whether to give the joint set over the delays searched. False takes the delay as
            known, and warns if the data do not reject another.
        bandwidth : float or None, default=None
            The bandwidth of "smoothed", in standard deviations of the threshold variable. None
            is ln(n) / √n.

        Returns
        -------
        ThresholdInterval
            It has ``lower``, ``upper``, and the disjoint ``intervals`` that they span. With
            "smoothed", its ``threshold`` is the estimate of smoothed least squares.

        Examples
        --------
        >>> import numpy as np, sktar
        >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
        >>> lower, upper = model.threshold_interval()
        >>> round(lower, 2), round(upper, 2)
        (2.61, 3.39)
        """
        fit = self._fitted()
        level = check_level("level", level)
        covariance = threshold_covariance(fit.specification, robust)
        joint = check_flag("over_delays", over_delays)
        return fit.threshold_interval(
            IntervalOptions(
                level, covariance, split, method, joint, block_size, bandwidth, progress
            )
        )
