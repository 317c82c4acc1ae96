"""A Gaussian hidden Markov model with zero mean, estimated by hmmlearn."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...maxent.sample import tie_resolution
from ...paths.viterbi import fill_gaps
from ...risk.carry import Carry
from ...risk.chain import chain_predictions
from ...risk.laws import Normal, StudentTMixture
from ...risk.predictions import Predictions
from ...storage.layout import Key, Layout
from ..model import resized_path
from ..recursive import RECURSIVE_KEYS, with_loglik
from .baseline import Baseline, around_mean
from .variance import scale_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

N_STARTS = 10
MAX_ITER = 2000
_TRIAL_ITER = 10
_UNDERFLOW_RISK = 20.0  # standard deviations
_TOLERANCE = 1e-3  # nats gained by a round


@dataclass(frozen=True, eq=False, repr=False)
class HiddenMarkov(Baseline):
    """A Gaussian hidden Markov model. Regime 0 is the calmest.

    Attributes
    ----------
    volatility : numpy.ndarray
        Each regime's standard deviation.
    transition, initial : numpy.ndarray
        The probabilities of each regime after each, and at the first value.

    Notes
    -----
    xₜ is Gaussian with the standard deviation volatility[sₜ], where s is a Markov chain. It is
    fitted by EM (Baum-Welch), from the best of ten starts.
    """

    volatility: np.ndarray
    transition: np.ndarray
    initial: np.ndarray
    _path: np.ndarray

    _layout = Layout(
        "HiddenMarkov",
        *RECURSIVE_KEYS,
        Key("volatility", ("regime",)),
        Key("transition", ("regime", "next_regime")),
        Key("initial", ("regime",)),
        Key("regimes", ("time",), "_path"),
    )

    @property
    def kind(self) -> str:
        """The name that `tv.fit_baseline` takes."""
        return "hmm"

    @property
    def label(self) -> str:
        return "HMM"

    @property
    def n_regimes(self) -> int:
        """The number of regimes."""
        return len(self.volatility)

    @property
    def regimes(self) -> pd.Series:
        """The likeliest path (Viterbi). A missing value keeps the regime before it."""
        return pd.Series(self._path.astype(np.int64), index=self.data.index, name="regime")

    def _count_parameters(self, count: str) -> int:
        return self.volatility.size + self.transition.size - 1 + ("mean" in self.params)

    def _description(self) -> str:
        return (
            f"{self._mean_words}; regime k is Gaussian with the standard deviation volatility_k, "
            "and holds for another step with the chance stay_k."
        )

    def _run(self, values: np.ndarray, carry: Carry) -> Predictions:
        weight = self.constants.tail_weight
        laws = [StudentTMixture(Normal(float(std)), weight) for std in self.volatility]
        first = carry.start.get("regimes", self.initial)
        found = chain_predictions(laws, self.transition, first, values)
        carry.end["regimes"] = found.state
        return found

    def _by_row(self, length: int, labels: np.ndarray | None = None) -> dict[str, Any]:
        return super()._by_row(length) | {"_path": resized_path(self._path, length, labels)}

    def _refit(self, series: pd.Series) -> "HiddenMarkov":
        def fit(centred: pd.Series) -> HiddenMarkov:
            return _fit_from(
                centred, [((self.volatility / scale_of(centred)) ** 2, self.transition)]
            )

        return around_mean(fit, series, "mean" in self.params)

    def plot(self, ax: "Axes | None" = None, *, units: str = "") -> "Axes":
        from ...plots.timeline import regimes

        return regimes(self, ax, units=units)


def fit_hmm(series: pd.Series, n_regimes: int, rng: np.random.Generator) -> HiddenMarkov:
    starts = []
    for _ in range(N_STARTS):
        spread, leave = rng.uniform(0.2, 1.5), 10 ** rng.uniform(-2.5, -0.7)
        variances = np.exp(spread * np.linspace(-1, 1, n_regimes) + rng.normal(0, 0.2, n_regimes))
        starts.append((variances, (1 - leave) * np.eye(n_regimes) + leave / n_regimes))
    return _fit_from(series, starts)


def _fit_from(series: pd.Series, starts: list[tuple[np.ndarray, np.ndarray]]) -> HiddenMarkov:
    scale = scale_of(series)
    column = series.dropna().to_numpy()[:, None] / scale
    # Added to each regime's sum of squares, it keeps a regime from shrinking onto tied values.
    ties = np.unique(column, return_counts=True)[1].max()
    padding = 1e-6 + ties * tie_resolution(column[:, 0]) ** 2 / 12
    arithmetic = "scaling" if np.abs(column).max() < _UNDERFLOW_RISK else "log"  # "log" is slower
    trials = [_estimator(*start, padding, arithmetic).fit(column) for start in starts]
    best = max(trials, key=lambda trial: trial.monitor_.history[-1])
    best.n_iter, best.monitor_ = MAX_ITER, _new_monitor()
    best.fit(column)
    volatility = scale * np.sqrt(best.covars_.ravel())
    order = np.argsort(volatility)
    volatility, transition = volatility[order], best.transmat_[np.ix_(order, order)]
    path = fill_gaps(np.argsort(order)[best.predict(column)], series.notna().to_numpy())
    params: dict[str, float] = {}
    for k in range(len(order)):
        params |= {f"volatility_{k}": float(volatility[k]), f"stay_{k}": float(transition[k, k])}
    fitted = HiddenMarkov(
        series,
        math.nan,
        params,
        best.monitor_.converged,
        volatility,
        transition,
        best.startprob_[order],
        path.astype(np.int8),
    )
    return with_loglik(fitted)


def _estimator(
    variances: np.ndarray, transition: np.ndarray, padding: float, arithmetic: str
) -> Any:
    from hmmlearn.hmm import GaussianHMM

    size = len(variances)
    estimator = GaussianHMM(
        size,
        means_weight=1e30,  # holds the means at 0; hmmlearn cannot fit variances without means
        init_params="",
        n_iter=_TRIAL_ITER,
        covars_prior=padding,
        startprob_prior=1 + 1e-6,  # no chance may reach 0, or a far value could be impossible
        transmat_prior=1 + 1e-6,
        implementation=arithmetic,
    )
    estimator.monitor_ = _new_monitor()
    estimator.startprob_, estimator.transmat_ = np.full(size, 1 / size), np.array(transition)
    estimator.means_, estimator.covars_ = np.zeros((size, 1)), variances[:, None]
    return estimator


def _new_monitor() -> Any:
    from hmmlearn.base import ConvergenceMonitor

    class Monitor(ConvergenceMonitor):
        """hmmlearn's calls running out of rounds convergence, and logs any dip due to a prior."""

        def report(self, log_prob: float) -> None:
            self.history.append(log_prob)

        @property
        def converged(self) -> bool:
            history = self.history
            return len(history) > 1 and bool(abs(history[-1] - history[-2]) < self.tol)

    return Monitor(_TOLERANCE, MAX_ITER, verbose=False)
