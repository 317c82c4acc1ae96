"""`tv.compare`: models of the same data, ranked by BIC."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.arguments import one_of, whole_number
from ..core.errors import InputError, TVEntropyWarning, warn
from ..core.scores import COUNTS, SCORES, schwarz_weights, score_attributes
from ..models.regimes.selection import Selection
from ..models.result import Scored

if TYPE_CHECKING:
    import xarray as xr


_WORDING = {"full": "counting every switch", "paper": "counting a whole path as one parameter"}


def compare(
    models: Mapping[Any, "Scored | Selection | xr.DataTree"],
    count: str = "full",
    *,
    n_params: Mapping[Any, int] | None = None,
) -> pd.DataFrame:
    """A row per model, the lowest BIC first.

    Parameters
    ----------
    models : dict
        Fits, joint fits, baselines, ladders, selections (for their best fit), or the `DataTree` of
        any of them, by name; or any PyMC trace with `log_likelihood` and `observed_data` (see
        `compute_log_likelihood`). All must be fitted to the same values.
    count : {"full", "paper"}
        Whether each switch is a parameter, or the whole path is one. If the other count has another
        winner, a warning says so, and so does the table's `attrs["note"]`.
    n_params : dict, optional
        Parameter counts of PyMC traces, by name. Without one, the count is estimated from the
        draws, as the maximised likelihood always is. A warning says where that is unsound.

    Returns
    -------
    pandas.DataFrame
        `loglik`, `n_params`, `bic`, `delta_bic`, and the Schwarz `weight`, which is the posterior
        model probability under equal priors. For `az.plot_compare` there are also `elpd` (-BIC /
        2), `elpd_diff`, and the standard errors `se` and `dse`, which are 0 because BIC has none.

    Notes
    -----
    BIC is -2·loglik + n_params·ln(n), and a weight is proportional to exp(-BIC / 2).

    A trace's BIC is unsound if the likelihood supplies under 30% of the posterior's precision in
    some direction, if its variance is not half the count, if the chains have not mixed, or if its
    maximum lies over 6 posterior standard deviations from the draws' centre. The first cannot be
    checked past about 40 variables. Where the draws give no count, it is twice the log-likelihood's
    variance, and the maximum is the mean plus half of that.

    References
    ----------
    Schwarz (1978). Estimating the dimension of a model. Annals of Statistics 6(2), 461-464.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> table = tv.compare({"one": tv.fit(x, 1, order=4), "two": tv.fit(x, 2, order=4)})
    >>> list(table.index)
    ['two', 'one']
    """
    one_of("count", count, COUNTS)
    if not isinstance(models, Mapping) or hasattr(models, "children") or not models:
        raise InputError(
            'models must be a dict of names and models, as in {"tv": fit, "gjr": gjr}.'
        )
    names = pd.Index(list(models), name="model", tupleize_cols=False)
    given = {} if n_params is None else n_params
    if not isinstance(given, Mapping) or not set(given) <= set(models):
        raise InputError(f"n_params must be a dict of counts, with names among {list(models)}.")
    scores = pd.DataFrame([_scores(name, model, given.get(name)) for name, model in models.items()])
    _check_same_data(list(models), scores)
    log_size = math.log(scores["n_obs"].iloc[0])
    bics = {
        c: (scores[f"n_params_{c}"] * log_size - 2 * scores["loglik"]).to_numpy() for c in COUNTS
    }
    bic = bics[count]
    columns = {
        "loglik": scores["loglik"].to_numpy(),
        "n_params": scores[f"n_params_{count}"].to_numpy(),
        "bic": bic,
        "delta_bic": bic - bic.min(),
        "weight": schwarz_weights(bic),
        "elpd": -bic / 2,
        "elpd_diff": (bic.min() - bic) / 2,
        "se": 0.0,
        "dse": 0.0,
    }
    table = pd.DataFrame(columns, names).sort_values("bic", kind="stable")
    table.attrs["count"] = count
    (other,) = set(COUNTS) - {count}
    if bics[other][bic.argmin()] > bics[other].min():
        table.attrs["note"] = (
            f"The winner depends on the count: {list(models)[bic.argmin()]!r} has the lowest BIC "
            f"{_WORDING[count]} (count={count!r}), and {list(models)[bics[other].argmin()]!r} "
            f"{_WORDING[other]} (count={other!r})."
        )
        warn(table.attrs["note"], TVEntropyWarning)
    return table


def _scores(name: Any, model: Any, n_params: int | None) -> dict[str, Any]:
    if isinstance(model, Selection):
        model = model.best
    attrs = score_attributes(model) if isinstance(model, Scored) else getattr(model, "attrs", {})
    is_ours = all(key in attrs for key in SCORES)
    if n_params is not None:
        n_params = whole_number(f"n_params[{name!r}]", n_params)
        if is_ours:
            raise InputError(f"{name!r} counts its own parameters. Leave it out of n_params.")
    if not is_ours and hasattr(model, "children"):
        from ..bayes.trace_scores import trace_scores

        return trace_scores(name, model, n_params)
    if not is_ours:
        raise InputError(
            f"{name!r} is a {type(model).__name__} without a fitted likelihood. Give a model from "
            "this package, its to_arviz(), or the trace that pm.sample returned."
        )
    if not math.isfinite(attrs["loglik"]):
        raise InputError(f"{name!r} has the log-likelihood {attrs['loglik']}. Fit it again.")
    return {key: attrs[key] for key in SCORES}


def _check_same_data(names: list[Any], scores: pd.DataFrame) -> None:
    sizes, digests = scores["n_obs"].tolist(), scores["data_digest"].tolist()
    for name, size, digest in zip(names, sizes, digests, strict=True):
        if digest != digests[0]:
            how = f"{sizes[0]:,} and {size:,} values" if size != sizes[0] else "the values differ"
            raise InputError(
                f"{names[0]!r} and {name!r} were fitted to different data ({how}), so their "
                "likelihoods cannot be compared. Fit every model to one series, in one unit."
            )
