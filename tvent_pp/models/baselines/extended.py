"""TARCH, EGARCH, APARCH, FIGARCH, threshold HEAVY and Realized EGARCH, each with a skewed t."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from ...risk.carry import Carry
from ...risk.laws import Law, SkewedT, StudentTMixture
from ...risk.mixture import Mixture
from ...risk.predictions import Predictions, Simulate
from ...risk.sampling import Sampler
from ...risk.screening import MeasureScreen
from ...storage.layout import Key, Layout
from ..recursive import RECURSIVE_KEYS
from .baseline import Baseline
from .recursions import Figarch, Step, figarch_weights
from .variance import as_shocks

# Each kind's label and recursion.
KINDS = {
    "tarch-skewt": ("TARCH skewed t", "σ is omega + (alpha + gamma·[x < 0])·|x| + beta·σ"),
    "egarch-skewt": (
        "EGARCH skewed t",
        "log σ² is omega + alpha·(|z| - √(2/π)) + gamma·z + beta·log σ², where z = x / σ",
    ),
    "aparch-skewt": (
        "APARCH skewed t",
        "σ^delta is omega + alpha·(|x| - gamma·x)^delta + beta·σ^delta",
    ),
    "figarch-skewt": (
        "FIGARCH skewed t",
        "σ² is omega + beta·σ² + (1 - beta·L - (1 - phi·L)(1 - L)^d)·x², where L is the lag",
    ),
    "heavy": (
        "Threshold HEAVY",
        "σ² is omega + (alpha + gamma·[x < 0])·m² + beta·σ², where m is the scaled measure",
    ),
    "realized-egarch": (
        "Realized EGARCH",
        "log σ² is omega + alpha·(|z| - √(2/π)) + gamma·z + beta·log σ² + psi·log m², where "
        "z = x / σ and m is the scaled measure",
    ),
}
MEASURED_KINDS = ("heavy", "realized-egarch")


@dataclass(frozen=True, eq=False, repr=False)
class ExtendedGarch(Baseline):
    """TARCH, EGARCH, APARCH, FIGARCH, threshold HEAVY or Realized EGARCH, with a skewed t.

    Attributes
    ----------
    kind : str
        The name that `tv.fit_baseline` takes.
    measure_equation : numpy.ndarray
        For simulating: log(m / σ) is the first, plus the second times log(1 + |z|), plus Gaussian
        noise with the third as its standard deviation. Zeros without a measure.

    Notes
    -----
    `summary()` states each recursion. The two with a measure are fitted by the likelihood of the
    values alone, and then `measure_equation` by least squares. So they are variants of the
    published models.

    References
    ----------
    - TARCH: Zakoian (1994). Threshold heteroskedastic models. Journal of Economic Dynamics and
      Control 18(5), 931-955.
    - EGARCH: Nelson (1991). Conditional heteroskedasticity in asset returns: a new approach.
      Econometrica 59(2), 347-370.
    - APARCH: Ding, Granger and Engle (1993). A long memory property of stock market returns and a
      new model. Journal of Empirical Finance 1(1), 83-106.
    - FIGARCH: Baillie, Bollerslev and Mikkelsen (1996). Fractionally integrated generalized
      autoregressive conditional heteroskedasticity. Journal of Econometrics 74(1), 3-30.
    - HEAVY: Shephard and Sheppard (2010). Realising the future: forecasting with high frequency
      based volatility (HEAVY) models. Journal of Applied Econometrics 25(2), 197-231.
    - Realized EGARCH: Hansen and Huang (2016). Exponential GARCH modeling with realized measures of
      volatility. Journal of Business & Economic Statistics 34(2), 269-287.
    """

    kind: str
    measure_equation: np.ndarray

    _layout = Layout("ExtendedGarch", *RECURSIVE_KEYS, "kind", Key("measure_equation", ("term",)))

    @property
    def label(self) -> str:
        return KINDS[self.kind][0]

    def _description(self) -> str:
        return f"{self._mean_words}; the next {KINDS[self.kind][1]}."

    def _run(self, values: np.ndarray, carry: Carry) -> Predictions:
        (scale, before), params = self._units, self.params
        law = StudentTMixture(SkewedT(params["dof"], params["skew"]), self.constants.tail_weight)
        shocks = as_shocks(values, scale, self.constants)
        if self.kind == "figarch-skewt":
            weights = figarch_weights(
                params["phi"], params["d"], params["beta"], self.constants.n_lags
            )
            recursion = Figarch(params["omega"] / scale**2 / (1 - params["beta"]), weights)
            variances, memory = recursion.along(shocks, before, carry)
            simulator = partial(self._figarch_simulator, recursion, law)
        else:
            step, most = step_of(self.kind, params, scale), self.constants.largest_variance
            measures, start = np.ones(len(values)), len(self.data) if carry.start else 0
            if (
                self.screen is not None
                and (given := self._measures(len(values), start)) is not None
            ):
                measures = scaled_measures(self.screen, given, values + self.location, scale, carry)
            ratio = math.exp(self.measure_equation @ [1.0, 0.55, 0.0])
            # One more row, for the variance after the last value.
            along = partial(
                step.along, np.r_[shocks, 0.0], np.r_[measures, 1.0], ratio=ratio, most=most
            )
            variances = carry.along("variance", along, before)[:-1]
            memory, simulator = variances[:, None], partial(self._simulator, step, law)
        density = Mixture([law], np.ones((len(values), 1)), scale * np.sqrt(variances)[:, None])
        return Predictions(density, None, memory, simulator)

    def _simulator(self, step: Step, law: Law, uniforms: np.ndarray) -> Simulate:
        z, (level, slope, noise) = Sampler([law])(0, uniforms[:, 0]), self.measure_equation
        ratios = np.exp(level + slope * np.log1p(np.abs(z)) + noise * special.ndtri(uniforms[:, 1]))
        scale, most = self._units[0], self.constants.largest_variance
        return lambda _, memory: scale * step.paths(z, ratios, float(memory[0]), most)

    def _figarch_simulator(self, recursion: Figarch, law: Law, uniforms: np.ndarray) -> Simulate:
        z = Sampler([law])(0, uniforms[:, 0])
        scale, most = self._units[0], self.constants.largest_variance
        return lambda _, memory: scale * recursion.paths(z, memory, most)

    def _refit(self, series: pd.Series) -> "ExtendedGarch":
        from .extended_fitting import fit_extended

        return fit_extended(series, self.kind, self.measure, "mean" in self.params)


def step_of(kind: str, params: dict[str, float], scale: float = 1.0) -> Step:
    """The recursion for values over `scale`, from parameters in the data's units."""
    omega, alpha, gamma, beta = (params[name] for name in ("omega", "alpha", "gamma", "beta"))
    if "egarch" in kind:
        omega -= omega_shift(params, scale) + alpha * math.sqrt(2 / math.pi)
        return Step(0.0, omega, alpha + gamma, alpha - gamma, beta, params.get("psi", 0.0))
    power = power_of(kind, params)
    rise, fall = alpha, max(alpha + gamma, 0.0)
    if kind == "aparch-skewt":
        rise, fall = alpha * (1 - gamma) ** power, alpha * (1 + gamma) ** power
    return Step(power, omega / scale**power, rise, fall, beta, float(kind == "heavy"))


def power_of(kind: str, params: dict[str, float]) -> float:
    """The power of the data's unit that omega has."""
    return params.get("delta", 1.0 if kind == "tarch-skewt" else 2.0)


def omega_shift(params: dict[str, float], scale: float) -> float:
    """What an EGARCH's omega gains when the data is multiplied by `scale`."""
    return 2 * math.log(scale) * (1 - params["beta"] - params.get("psi", 0.0))


def scaled_measures(
    screen: MeasureScreen,
    measures: np.ndarray,
    values: np.ndarray,
    scale: float,
    carry: Carry | None = None,
) -> np.ndarray:
    """With stand-ins for the unusable, and the mean size that the values have over `scale`."""
    return (screen.filled(measures, values, carry=carry) * (screen.typical / scale)).clip(
        1e-3, 1e70
    )
