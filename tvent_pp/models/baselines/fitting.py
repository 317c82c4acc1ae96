"""`tv.fit_baseline`: the usual models that TV-Entropy is compared with."""

from collections.abc import Callable
from functools import partial
from typing import Literal, overload

import numpy as np
import pandas as pd

from ...core.annotations import SeriesLike
from ...core.arguments import RandomSeed, generator, one_of, whole_number
from ...core.errors import DataWarning, InputError, warn
from ...core.limits import MAX_REGIMES
from ...core.series import as_sample
from ...estimation.screening import bad_ticks
from ...risk.measures import as_measure
from ...risk.screening import warn_if_flawed
from ..recursive import MIN_SIZE, warn_if_drifting, warn_if_tied, warn_if_unconverged
from ..regimes.adjustment import Adjustment
from .baseline import Baseline, around_mean
from .extended import KINDS as EXTENDED_KINDS
from .extended import MEASURED_KINDS
from .extended_fitting import fit_extended
from .garch import Garch, fit_garch
from .hmm import HiddenMarkov, fit_hmm
from .pml4 import Pml4, fit_pml4
from .switching import SwitchingGarch, fit_switching_garch

_WIDENED = 1.25
KINDS = ("garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm", *EXTENDED_KINDS)
type Mean = Literal["zero", "constant"]


@overload
def fit_baseline(
    data: SeriesLike,
    kind: Literal["garch", "gjr", "gjr-skewt"] = "garch",
    *,
    mean: Mean = "zero",
    measure: SeriesLike | None = None,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> Garch: ...
@overload
def fit_baseline(
    data: SeriesLike,
    kind: Literal["pml4"],
    *,
    mean: Mean = "zero",
    measure: SeriesLike | None = None,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> Pml4: ...
@overload
def fit_baseline(
    data: SeriesLike,
    kind: Literal["ms-garch"],
    *,
    mean: Mean = "zero",
    measure: SeriesLike | None = None,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> SwitchingGarch: ...
@overload
def fit_baseline(
    data: SeriesLike,
    kind: Literal["hmm"],
    *,
    mean: Mean = "zero",
    measure: SeriesLike | None = None,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> HiddenMarkov: ...
@overload
def fit_baseline(
    data: SeriesLike,
    kind: str,
    *,
    mean: Mean = "zero",
    measure: SeriesLike | None = None,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> Baseline: ...
def fit_baseline(
    data: SeriesLike,
    kind: str = "garch",
    *,
    mean: Mean = "zero",
    measure: SeriesLike | None = None,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> Baseline:
    """Fit one of the usual models of volatility, in any units.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns in any units, not prices. NaN is a missing value.
    kind : str
        Gaussian: "garch", "gjr", Markov-switching "ms-garch", or the hidden Markov model "hmm".
        With a skewed t: "gjr-skewt", "tarch-skewt", "egarch-skewt", "aparch-skewt" or
        "figarch-skewt", and with a measure too, "heavy" or "realized-egarch". "pml4" is GARCH with
        a MaxEnt innovation.
    mean : {"zero", "constant"}
        Whether to estimate a mean, which is then the last of `params`.
    measure : array, list or Series, optional
        For "heavy" and "realized-egarch", as in `fit_ladder`.
    n_regimes : int
        The number of regimes of "hmm".
    random_seed : int, Generator or None
        The seed of the starts of "hmm".

    Returns
    -------
    Baseline
        A `Garch`, `ExtendedGarch`, `Pml4`, `SwitchingGarch` or `HiddenMarkov`, according to `kind`.

    Notes
    -----
    Each is fitted by maximum likelihood, and its `summary()` states its recursion. GJR's is
    σ²ₜ₊₁ = omega + (alpha + gamma·[xₜ < 0])·xₜ² + beta·σ²ₜ, and GARCH's has no gamma.

    For a constant mean, PML4, MS-GARCH and the HMM take the sample mean, and the others estimate it
    with the rest. A zero mean gets a warning when the data's is over a quarter of its standard
    deviation and four standard errors. A measure is rescaled to the mean absolute value. The two
    EGARCH models count a value as at most 30 standard deviations.

    So that every score is finite, a Student t gets the weight 1 / (T + 1) in PML4. In the others it
    gets 1e-300, which changes no score above -690.

    References
    ----------
    - GARCH: Bollerslev (1986). Generalized autoregressive conditional heteroskedasticity. Journal
      of Econometrics 31(3), 307-327.
    - GJR: Glosten, Jagannathan and Runkle (1993). Journal of Finance 48(5), 1779-1801.
    - The skewed t: Hansen (1994). Autoregressive conditional density estimation. International
      Economic Review 35(3), 705-730.
    - MS-GARCH: Haas, Mittnik and Paolella (2004). A new approach to Markov-switching GARCH models.
      Journal of Financial Econometrics 2(4), 493-530.
    - For the other kinds, see `ExtendedGarch`, `Pml4` and `HiddenMarkov`.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> gjr = tv.fit_baseline(x, "gjr")
    >>> list(gjr.params)
    ['omega', 'alpha', 'gamma', 'beta']
    """
    kind, rng = one_of("kind", kind, KINDS), generator(random_seed)
    n_regimes = whole_number("n_regimes", n_regimes, 1, MAX_REGIMES)
    if n_regimes != 2 and kind != "hmm":
        raise InputError(f"Only 'hmm' takes n_regimes. Leave it out for {kind!r}.")
    with_mean = one_of("mean", mean, ("zero", "constant")) == "constant"
    if (measure is None) == (kind in MEASURED_KINDS):
        raise InputError(
            f"{kind!r} needs a measure of volatility, such as measure=tv.true_range(table)."
            if measure is None
            else f"Only 'heavy' and 'realized-egarch' take a measure. Leave it out for {kind!r}."
        )
    series = as_sample(data, max(MIN_SIZE, 2 * n_regimes * (n_regimes + 1)))
    measures = None if measure is None else as_measure(measure, data)
    warn_if_tied(series)
    if not with_mean:
        warn_if_drifting(series)
    in_two_steps: dict[str, Callable[[pd.Series], Baseline]] = {
        "hmm": partial(fit_hmm, n_regimes=n_regimes, rng=rng),
        "ms-garch": fit_switching_garch,
        "pml4": fit_pml4,
    }
    if kind in in_two_steps:
        model = around_mean(in_two_steps[kind], series, with_mean)
    elif kind in EXTENDED_KINDS:
        model = fit_extended(series, kind, measures, with_mean)
    else:
        model = fit_garch(series, kind, with_mean=with_mean)
    if counts := model.measure_counts:
        warn_if_flawed(counts)
    _warn_if_widened(model)
    warn_if_unconverged(model)
    return model


def _warn_if_widened(model: Baseline) -> None:
    """The baselines keep every value, so that they stay the models that others publish."""
    data = model.data
    if not (rows := bad_ticks(data.to_numpy(), MIN_SIZE)):
        return
    usual = np.nanstd(np.delete(data.to_numpy(), rows))
    if (factor := model.conditional_volatility.median() / usual) > _WIDENED:
        warn(
            f"The data has {Adjustment(bad_ticks=rows).describe_ticks(data)}. The {model.label} "
            f"fit's usual volatility is {factor:.2g} times that of the others. Correct it or set "
            "it to NaN; if it is real, use tv.fit_ladder.",
            DataWarning,
        )
