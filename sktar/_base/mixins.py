"""Mixins that add regression, classification and threshold intervals to an estimator."""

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
            Data with the same columns as in `fit`. A pure autoregression also accepts the series,
            whose first values serve only as lags unless its index continues the training data.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_series)
            The conditional mean, in levels even if the model was fitted to differences. With
            ``missing="drop"`` it is NaN for an observation with missing values.
        """
        return self._predict(X)

    def score(self, X: Data, y: Data = None, sample_weight: Data = None) -> float:
        """Return the coefficient of determination of one-step predictions.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n,)
            Data with the same columns as in `fit`; or, without `y`, a series. If the index of the
            series continues the training data, its first lags are taken from them. Otherwise its
            first values serve only as lags.
        y : array-like of shape (n_samples,), default=None
            The true targets. None if `X` is a series.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each observation. None gives equal weights.

        Returns
        -------
        float
            R². With ``missing="drop"``, observations with missing values are excluded.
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
    """Encodes two classes as 0 and 1; `Fit.predict` must return the probability of class 1."""

    _stored = ThresholdEstimator._stored | {"classes": "classes_"}

    def fit(
        self, X: Data, y: Data = None, sample_weight: Data = None, *, exog: Data = None
    ) -> Self:
        """Fit the model to regressors and labels of two classes; see `ThresholdEstimator.fit`."""
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        labels = pd.Series(np.ravel(y), index_of(y), name=getattr(y, "name", None))
        codes, classes = labels.factorize(sort=True)
        if len(classes) != 2:
            raise ValueError(
                f"Only binary classification is supported, but y has {len(classes)} class(es). "
                "Pass labels of two classes, or wrap the estimator in OneVsRestClassifier."
            )
        coded = np.where(codes < 0, np.nan, codes)
        named = coded if index_of(y) is None else pd.Series(coded, labels.index, name=labels.name)
        super().fit(X, named, sample_weight, exog=exog)
        self.classes_ = np.asarray(classes)
        return self

    def predict_proba(self, X: Data) -> Floats:
        """Return the probabilities of ``classes_``, with a row for each observation."""
        probability = self._predict(X)
        return np.column_stack([1 - probability, probability])

    def predict(self, X: Data) -> Data:
        """Return the more probable class of each observation."""
        probability = self._predict(X)
        if np.isnan(probability).any():
            raise ValueError(
                f"Row {np.isnan(probability).argmax()} of X holds NaN, so it cannot be classified. "
                "Drop or fill such rows, or use predict_proba, which returns NaN for them."
            )
        return self.classes_[(probability > 0.5).astype(int)]

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return the accuracy. With ``missing="drop"``, incomplete observations are left out."""
        probability, labels = self._predict(X), np.ravel(y)
        rows = ~(np.isnan(probability) | pd.isna(labels))
        if self.missing != "drop" and not rows.all():
            raise ValueError("y holds missing labels. Drop them, or pass missing='drop'.")
        correct = self.classes_[(probability[rows] > 0.5).astype(int)] == labels[rows]
        weights = None if sample_weight is None else np.asarray(sample_weight)[rows]
        return float(np.average(correct, weights=weights))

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

        The interval assumes that a threshold exists, so test for linearity first. The orders are
        fixed at their estimates, as are other thresholds at which the regression may jump.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.
        robust : bool, "quadratic", "kernel", "plugin" or None, default=None
            Whether to correct for heteroskedasticity, by dividing the likelihood ratio by Hansen's
            (1997, section 4.3) η². True and "quadratic" estimate η² by a quadratic regression on
            the threshold variable, "kernel" by a kernel regression with a rule-of-thumb bandwidth,
            and "plugin" with the bandwidth that minimises the estimated mean squared error. None
            means False, unless the estimator documents another default.
        split : int or None, default=None
            The index of the threshold in ``thresholds_``. None means the first, unless the
            estimator documents another default.
        method : str or None, default=None
            None selects the estimator's default, usually "likelihood_ratio": the thresholds that
            Hansen's (1997) test does not reject. Single-equation models with a jump also support
            "subsampling", a symmetric interval from estimates on blocks of consecutive
            observations, and "smoothed", the normal interval of Seo and Linton's (2007) smoothed
            least squares, which needs a clear jump. Both are robust to heteroskedasticity.
        block_size : int or None, default=None
            The number of observations in a block for "subsampling". None means n^(3/4).
        progress : bool or None, default=None
            Whether subsampling shows a progress bar. None shows one in a terminal or notebook.
        over_delays : bool, default=False
            Whether to return the joint confidence set over all delays searched. False treats the
            delay as known, and warns if the data do not reject another delay.
        bandwidth : float or None, default=None
            The bandwidth of "smoothed", in standard deviations of the threshold variable. None
            means ln(n) / √n.

        Returns
        -------
        ThresholdInterval
            The bounds ``lower`` and ``upper``, and the disjoint ``intervals`` between them. With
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
        options = IntervalOptions(
            level, covariance, split, method, joint, block_size, bandwidth, progress
        )
        return fit.threshold_interval(options)
