"""GARCH(1,1), GJR and GJR with skewed t, estimated by `arch`."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...core.errors import InputError, ignoring_warnings
from ...risk.laws import Law, Normal, SkewedT, StudentTMixture
from ...risk.mixture import Mixture
from ...risk.predictions import Predictions
from ...storage.layout import Layout
from ..recursive import RECURSIVE_KEYS, tied_share, with_loglik
from .baseline import Baseline
from .variance import Recursion, as_shocks, scale_of, variance_simulator

MAX_ITER = 500
_MOST_TIES = 0.6  # a t with ν degrees of freedom collapses onto a share above ν / (ν + 1)
_LABELS = {"garch": "GARCH", "gjr": "GJR", "gjr-skewt": "GJR skewed t"}


@dataclass(frozen=True, eq=False, repr=False)
class Garch(Baseline):
    """A GARCH or GJR model with zero mean.

    Attributes
    ----------
    kind : str
        The name that `tv.fit_baseline` takes.
    """

    kind: str

    _layout = Layout("Garch", *RECURSIVE_KEYS, "kind")

    @property
    def label(self) -> str:
        return _LABELS[self.kind]

    def _count_parameters(self, count: str) -> int:
        return len(self.params)

    def _description(self) -> str:
        weight = "(alpha + gamma·[x < 0])" if "gamma" in self.params else "alpha"
        return f"Zero mean; the next variance is omega + {weight}·x² + beta·variance."

    def _innovation(self) -> Law:
        params = self.params
        return StudentTMixture(
            SkewedT(params["dof"], params["skew"]) if "dof" in params else Normal(),
            self.constants.tail_weight,
        )

    def _recursion(self) -> Recursion:
        params = self.params
        omega = params["omega"] / self._units[0] ** 2
        return Recursion(omega, params["alpha"], params.get("gamma", 0.0), params["beta"])

    def _run(self, values: np.ndarray) -> Predictions:
        (scale, before), recursion, law = self._units, self._recursion(), self._innovation()
        variances = recursion.along(as_shocks(values, scale, self.constants), before)[:, None]
        density = Mixture([law], np.ones_like(variances), scale * np.sqrt(variances))
        simulator = partial(
            variance_simulator, [recursion], np.ones((1, 1)), law, scale, self.constants
        )
        return Predictions(density, None, variances, simulator)

    def _refit(self, series: pd.Series) -> "Garch":
        return fit_garch(series, self.kind, self)


def fit_garch(series: pd.Series, kind: str, previous: Garch | None = None) -> Garch:
    from arch import arch_model
    from arch.utility.exceptions import StartingValueWarning

    scale, asymmetric, skewed = scale_of(series), kind != "garch", kind == "gjr-skewt"
    if skewed and (share := tied_share(series)) > _MOST_TIES:
        raise InputError(
            f"{share:.0%} of the values are the same, so a t density's likelihood has no maximum. "
            "Use 'gjr' or tv.fit, or weekly returns."
        )
    names = ["omega", "alpha", *["gamma"] * asymmetric, "beta", *["dof", "skew"] * skewed]
    units = np.r_[scale**2, np.ones(len(names) - 1)]
    model = arch_model(
        series.dropna().to_numpy() / scale,
        mean="Zero",
        o=int(asymmetric),
        dist="skewt" if skewed else "normal",
        rescale=False,
    )
    # arch's own start, then a plain one from which its optimiser seldom fails.
    starts = [None, np.r_[0.1, 0.1, [0.0] * asymmetric, 0.8, [6.0, 0.0] * skewed]]
    if previous is not None:
        starts.insert(0, np.array([previous.params[name] for name in names]) / units)
    results = []
    for start in starts:
        # We warn in our own words, and only if every start fails.
        with ignoring_warnings(StartingValueWarning), np.errstate(all="ignore"):
            options = {"maxiter": MAX_ITER}
            results.append(
                model.fit(disp="off", starting_values=start, show_warning=False, options=options)
            )
        if results[-1].convergence_flag == 0:
            break
    else:
        results.sort(key=lambda result: np.nan_to_num(result.loglikelihood, nan=-np.inf))
    params = dict(zip(names, (results[-1].params.to_numpy() * units).tolist(), strict=True))
    # arch's optimiser can end just outside its constraints, where a variance could go negative.
    params["omega"], params["alpha"] = (
        max(params["omega"], 1e-12 * scale**2),
        max(params["alpha"], 0.0),
    )
    if asymmetric:
        params["gamma"] = max(params["gamma"], -params["alpha"])
    fitted = Garch(series, math.nan, params, bool(results[-1].convergence_flag == 0), kind)
    return with_loglik(fitted)
