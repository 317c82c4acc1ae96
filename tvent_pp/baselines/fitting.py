"""`tv.fit_baseline`: the usual models that TV-Entropy is compared with."""

from typing import Any

from ..core.arguments import RandomSeed, generator, one_of, whole_number
from ..core.errors import ConvergenceWarning, DataWarning, InputError, warn
from ..core.limits import MAX_REGIMES
from ..core.series import as_sample
from ..forecasting.recursive import RecursiveModel
from .garch import fit_garch
from .hmm import fit_hmm
from .pml4 import fit_pml4
from .switching import fit_switching_garch

KINDS = ("garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm")
MIN_SIZE = 50


def fit_baseline(
    data: Any, kind: str = "garch", *, n_regimes: int = 2, random_seed: RandomSeed = 0
) -> RecursiveModel:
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
    if abs(series.mean()) > series.std():
        warn(
            f"The data has a mean of {series.mean():.3g}, more than its standard deviation, and "
            "baselines have zero mean. Subtract the mean first.",
            DataWarning,
        )
    model: RecursiveModel
    if kind == "hmm":
        model = fit_hmm(series, n_regimes, rng)
    elif kind == "ms-garch":
        model = fit_switching_garch(series)
    else:
        model = fit_pml4(series) if kind == "pml4" else fit_garch(series, kind)
    if not model.converged:
        warn(
            f"The {model.label} fit did not converge, so its likelihood may be too low. Look for "
            "outliers or long runs of one value, or use more data or a simpler baseline.",
            ConvergenceWarning,
        )
    return model
