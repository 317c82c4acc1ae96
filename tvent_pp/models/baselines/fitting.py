"""`tv.fit_baseline`: the usual models that TV-Entropy is compared with."""

from typing import Any

from ...core.arguments import RandomSeed, generator, one_of, whole_number
from ...core.errors import InputError
from ...core.limits import MAX_REGIMES
from ...core.series import as_sample
from ..recursive import MIN_SIZE, warn_if_unconverged, warn_if_unsuited
from .baseline import Baseline
from .garch import fit_garch
from .hmm import fit_hmm
from .pml4 import fit_pml4
from .switching import fit_switching_garch

KINDS = ("garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm")


def fit_baseline(
    data: Any, kind: str = "garch", *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> Baseline:
    """Fit a baseline with zero mean, in any units.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns, not prices. NaN is a missing value.
    kind : "garch", "gjr", "gjr-skewt", "pml4", "ms-garch" or "hmm"
    n_regimes, random_seed
        The number of regimes of "hmm", and the seed of its starts.
    """
    kind, rng = one_of("kind", kind, KINDS), generator(random_seed)
    n_regimes = whole_number("n_regimes", n_regimes, 1, MAX_REGIMES)
    if n_regimes != 2 and kind != "hmm":
        raise InputError(f"Only 'hmm' takes n_regimes. Leave it out for {kind!r}.")
    series = as_sample(data, max(MIN_SIZE, 2 * n_regimes * (n_regimes + 1)))
    warn_if_unsuited(series)
    model: Baseline
    if kind == "hmm":
        model = fit_hmm(series, n_regimes, rng)
    elif kind == "ms-garch":
        model = fit_switching_garch(series)
    else:
        model = fit_pml4(series) if kind == "pml4" else fit_garch(series, kind)
    warn_if_unconverged(model)
    return model
