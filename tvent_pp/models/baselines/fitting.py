"""`tv.fit_baseline`: the usual models that TV-Entropy is compared with."""

from typing import Literal, overload

from ...core.annotations import SeriesLike
from ...core.arguments import RandomSeed, generator, one_of, whole_number
from ...core.errors import InputError
from ...core.limits import MAX_REGIMES
from ...core.series import as_sample
from ..recursive import MIN_SIZE, warn_if_drifting, warn_if_tied, warn_if_unconverged
from .baseline import Baseline
from .garch import Garch, fit_garch
from .hmm import HiddenMarkov, fit_hmm
from .pml4 import Pml4, fit_pml4
from .switching import SwitchingGarch, fit_switching_garch

KINDS = ("garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm")


@overload
def fit_baseline(
    data: SeriesLike,
    kind: Literal["garch", "gjr", "gjr-skewt"] = "garch",
    *,
    n_regimes: int = 2,
    random_seed: RandomSeed = 0,
) -> Garch: ...
@overload
def fit_baseline(
    data: SeriesLike, kind: Literal["pml4"], *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> Pml4: ...
@overload
def fit_baseline(
    data: SeriesLike, kind: Literal["ms-garch"], *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> SwitchingGarch: ...
@overload
def fit_baseline(
    data: SeriesLike, kind: Literal["hmm"], *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> HiddenMarkov: ...
@overload
def fit_baseline(
    data: SeriesLike, kind: str, *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> Baseline: ...
def fit_baseline(
    data: SeriesLike, kind: str = "garch", *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> Baseline:
    """Fit a baseline with zero mean, in any units.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns in any units, not prices. NaN is a missing value.
    kind : {"garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm"}
        GARCH(1,1); GJR with Gaussian or skewed-t innovations; GARCH with a MaxEnt innovation;
        Markov-switching GARCH; or a Gaussian hidden Markov model.
    n_regimes : int
        The number of regimes of "hmm".
    random_seed : int, Generator or None
        The seed of the starts of "hmm".

    Returns
    -------
    Baseline
        A `Garch`, `Pml4`, `SwitchingGarch` or `HiddenMarkov`, according to `kind`.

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
    series = as_sample(data, max(MIN_SIZE, 2 * n_regimes * (n_regimes + 1)))
    warn_if_tied(series)
    warn_if_drifting(series)
    model: Baseline
    if kind == "hmm":
        model = fit_hmm(series, n_regimes, rng)
    elif kind == "ms-garch":
        model = fit_switching_garch(series)
    else:
        model = fit_pml4(series) if kind == "pml4" else fit_garch(series, kind)
    warn_if_unconverged(model)
    return model
