"""The options of a linearity test, its Wald, LR and LM statistics, and their functionals."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sktar._utils.parallel import Replications
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_choice, check_flag, check_int

STATISTICS = {"wald": "Wald", "lr": "LR", "lm": "LM"}
FUNCTIONALS = ("sup", "avg", "exp")
BOOTSTRAPS = {
    "fixed_wild": "fixed-regressor wild",
    "fixed": "fixed-regressor",
    "residual": "residual",
    "wild": "wild",
}

Ratio = TypeVar("Ratio", float, Floats)


@dataclass(frozen=True)
class LinearityOptions:
    """The validated options of `linearity_test`.

    `statistic` has its default filled in, and `statistic_given` tells whether the user
    chose it. `order_chosen` tells whether AIC chose the order.
    """

    null_regimes: int
    statistic: str
    statistic_given: bool
    functional: str
    robust: bool
    bootstrap: str
    replications: Replications
    order_chosen: bool = False

    @property
    def fixed(self) -> bool:
        """Whether the replications keep the observed regressors."""
        return self.bootstrap in ("fixed", "fixed_wild")

    @property
    def corrects_leverage(self) -> bool:
        """Whether to divide each residual by √(1 - leverage), which a robust test does not need."""
        return self.bootstrap == "fixed_wild" and not self.robust

    @property
    def error_kind(self) -> str:
        """How the bootstrap draws its errors: "normal", "resample" or random "signs"."""
        if self.bootstrap == "fixed" and not self.robust:
            return "normal"
        return "resample" if self.bootstrap == "residual" else "signs"

    @classmethod
    def check(
        cls,
        replications: Replications,
        null_regimes: object,
        statistic: object,
        functional: object,
        robust: object,
        bootstrap: object,
    ) -> "LinearityOptions":
        """Validate the keyword arguments of `linearity_test`."""
        robust = robust is not None and check_flag("robust", robust)
        bootstrap = "fixed_wild" if bootstrap is None else bootstrap
        given = statistic is not None
        if statistic is None:
            statistic = "lm" if robust else "wald"
        if check_choice("statistic", statistic, tuple(STATISTICS)) == "lr" and robust:
            raise ValueError(
                "statistic='lr' has no robust form, because the likelihood ratio assumes a "
                "constant error variance. Pass statistic='lm' or 'wald', or robust=False."
            )
        return cls(
            check_int("null_regimes", null_regimes, 1),
            str(statistic),
            given,
            check_choice("functional", functional, FUNCTIONALS),
            robust,
            check_choice("bootstrap", bootstrap, tuple(BOOTSTRAPS)),
            replications,
        )

    def require(self, context: str, **allowed: tuple[object, ...]) -> None:
        """Raise ValueError unless each option has an `allowed` value; `context` names the test."""
        for name, values in allowed.items():
            if (given := getattr(self, name)) not in values:
                choices = " or ".join(f"{name}={value!r}" for value in values)
                raise ValueError(f"{name}={given!r} does not apply to {context}. Pass {choices}.")


def statistic_from_ratio(statistic: str, ratio: Ratio, n: int) -> Ratio:
    """Return the Wald, LR or LM statistic from the ratio RSS(alternative) / RSS(null)."""
    clipped: Ratio = np.minimum(np.maximum(ratio, 1e-30), 1.0)
    if statistic == "wald":
        return n * (1.0 / clipped - 1.0)
    return n * np.log(1.0 / clipped) if statistic == "lr" else n * (1.0 - clipped)


def apply_functional(functional: str, values: Floats, weights: Ints | None = None) -> Floats:
    """Reduce statistics over the thresholds (axis 0) to their sup, average or exp-average."""
    if functional == "avg":
        return np.average(values, axis=0, weights=weights)
    maximum = values.max(axis=0)
    if functional == "sup":
        return maximum
    return maximum / 2 + np.log(np.average(np.exp((values - maximum) / 2), axis=0, weights=weights))


def pool_functional(functional: str, values: Floats, counts: Ints) -> Floats:
    """Combine the sup, avg or exp statistics of threshold variables with `counts` candidates."""
    return apply_functional(functional, 2 * values if functional == "exp" else values, counts)
