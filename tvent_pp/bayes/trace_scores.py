"""The maximised likelihood and the parameter count of any model, from its posterior draws.

With enough data and a weak prior, the log-likelihood of a draw is its maximum less half a
chi-squared number with a degree of freedom per parameter. BIC rests on the same approximation, so
draws that contradict it also tell against their BIC. A prior that holds the draws to one side of
the maximum adds a slope: the log-likelihood then varies more, but with no more parameters.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special, stats

from ..core.errors import InputError, TVEntropyWarning, warn
from ..core.scores import values_digest
from ..core.summary import counted

if TYPE_CHECKING:
    import xarray as xr

OTHER_DATA = "scores_other_data"  # marks terms of other values than the trace was sampled with
_FEWEST_DRAWS = 100
_MOST_DRAWS = 4000  # for the regressions; more are thinned
_DRAWS_PER_TERM = 4
_EXPLAINED = 0.1  # a variable is derived if squares leave this share of what a line leaves
_LEAST_INFORMATION = 0.3  # the likelihood's share of the posterior's precision, in any direction
_LEAST_ESS = 50
_FARTHEST = 6.0  # posterior standard deviations from the draws' centre to a peak that can be found
_TILT = 2.0  # a draw's log weight near the peak, per standard deviation of the log-likelihood


class _Peak(NamedTuple):
    loglik: float
    least_information: float
    misfit: float
    curved_variance: float  # the log-likelihood's, less what its slope at the draws' centre adds
    distance: float


def trace_scores(name: Any, trace: "xr.DataTree", n_params: int | None) -> dict[str, Any]:
    """What `compare` needs. `n_params` is the user's count, if there is one."""
    observed, by_chain = _observations(name, trace)
    loglik, columns = by_chain.ravel(), _posterior_columns(name, trace, by_chain.shape)
    thinned = slice(None, None, -(-len(loglik) // _MOST_DRAWS))
    free = _free_columns(columns[thinned])
    peak = _quadratic_peak(free, loglik[thinned])
    n_free, ess = free.shape[1], _ess(by_chain)
    effective = 2 * (loglik.var(ddof=1) if peak is None else peak.curved_variance)
    noise = np.sqrt((2 * n_free**2 + 12 * n_free) / ess)  # the standard error of `effective`
    doubt, by_loo = None, _loo_remedy(trace)
    remedy = f"BIC does not suit hierarchical or latent-variable models, or strong priors: {by_loo}"
    if ess < _LEAST_ESS:
        doubt = f"its chains have not mixed: the log-likelihood's effective sample is {ess:.0f}"
        remedy = "Sample it with more tuning and draws, and check az.summary(trace)."
    elif any(v.dtype.kind != "f" for v in _variables(trace).values()) and not _regular(peak):
        doubt = "it has discrete latent variables"
    elif peak is not None and not _regular(peak):
        doubt = "the data say little about some of its variables"
    elif abs(effective - n_free) > 4 * noise + n_free / 4:
        doubt = "its log-likelihood does not vary as that many parameters would make it"
    count = n_free if doubt is None else min(max(round(effective), 1), n_free)
    highest = peak.loglik if peak and doubt is None else loglik.mean() + count / 2
    if doubt is None and peak is None and n_free:
        doubt = "it has too many variables for these draws to check that the data determine each"
        more = _n_terms(n_free) * _DRAWS_PER_TERM <= _MOST_DRAWS
        remedy = f"Sample {_MOST_DRAWS:,} draws in all, or {by_loo}" if more else remedy
    elif doubt is None and peak is not None and peak.distance > _FARTHEST:
        doubt = "its priors hold the draws far from the likelihood's maximum"
        remedy = f"Widen the priors and sample again, or {by_loo}"
    if doubt is not None:
        counts = f"It has {counted(n_free, 'free variable')}"
        if count < n_free:
            counts += f", which act as about {counted(count, 'parameter')}"
        if n_params is None:
            counts += ". The table has that count; give your own in n_params"
        warn(
            f"The BIC of {name!r} may be unsound, as {doubt}. {counts}. {remedy}", TVEntropyWarning
        )
    count = count if n_params is None else n_params
    return {
        "loglik": float(max(highest, loglik.max())),
        "n_obs": sum(int(np.sum(~np.isnan(column))) for column in observed),
        "data_digest": values_digest(observed),
        "n_params_full": count,
        "n_params_paper": count,
    }


def _loo_remedy(trace: "xr.DataTree") -> str:
    """PyMC gives a whole series one term, which leaves `az.loo` nothing to leave out."""
    terms, data = trace["log_likelihood"].data_vars, trace["observed_data"].data_vars
    if all(terms[key].isel(chain=0, draw=0).size >= data[key].count() for key in data):
        return "use az.compare."
    return (
        "use az.compare, once log_likelihood has a term for each value. For a Markov series, "
        "tv.compute_log_likelihood(trace, model=model) gives those."
    )


def _regular(peak: _Peak | None) -> bool:
    return peak is not None and peak.least_information >= _LEAST_INFORMATION


def _observations(name: Any, trace: "xr.DataTree") -> tuple[list[np.ndarray], np.ndarray]:
    """Each observed series, and the log-likelihood of them all as (chain, draw)."""
    remedies = {
        "posterior": "Give what pm.sample returned",
        "observed_data": "The model needs a variable with observed=",
        "log_likelihood": (
            "Add it with pm.compute_log_likelihood(trace, model=model), or for a Markov series "
            "with tv.compute_log_likelihood"
        ),
    }
    for group, remedy in remedies.items():
        if group not in trace.children or not trace[group].data_vars:
            raise InputError(f"{name!r} has no {group} group. {remedy}.")
    terms, data = trace["log_likelihood"].data_vars, trace["observed_data"].data_vars
    if set(terms) != set(data):
        raise InputError(
            f"{name!r} has the log_likelihood of {sorted(terms)} but the observed_data of "
            f"{sorted(data)}. Both groups need the same variables."
        )
    for key, term in terms.items():
        if OTHER_DATA in term.attrs or term.isel(chain=0, draw=0).size > data[key].size:
            raise InputError(
                f"The log_likelihood of {key} in {name!r} is not that of its observed_data, as "
                "after pm.set_data. BIC needs the values that were sampled with: restore them and "
                "compute the log-likelihood again, or sample with the new ones."
            )
        if not np.isfinite(term).all():
            raise InputError(
                f"The log_likelihood of {key} in {name!r} is not finite, as when a value lies "
                "outside the support. Widen the support, or mend the value, and sample again."
            )
    by_draw = (term.transpose("chain", "draw", ...).to_numpy() for term in terms.values())
    total: Any = sum(x.reshape(*x.shape[:2], -1).sum(axis=2, dtype=np.float64) for x in by_draw)
    if total.size < _FEWEST_DRAWS:
        raise InputError(
            f"{name!r} has {total.size} draws, too few to find its likelihood's maximum. Sample at "
            f"least {_FEWEST_DRAWS}."
        )
    series: list[np.ndarray] = []
    for variable in data.values():
        values = np.atleast_1d(variable.to_numpy()).astype(np.float64)
        time = int(np.argmax(values.shape))
        series += list(np.moveaxis(values, time, -1).reshape(-1, values.shape[time]))
    return series, total


def _variables(trace: "xr.DataTree") -> dict[str, Any]:
    """Names that end in two underscores are PyMC's transformed copies."""
    found = trace["posterior"].data_vars.items()
    return {key: v for key, v in found if not key.endswith("__") and v.dtype.kind in "fiub"}


def _posterior_columns(name: Any, trace: "xr.DataTree", shape: tuple[int, ...]) -> np.ndarray:
    """A row per draw. Small variables come first, since large ones are usually derived."""
    arrays = [v.transpose("chain", "draw", ...).to_numpy() for v in _variables(trace).values()]
    if not arrays or any(array.shape[:2] != shape for array in arrays):
        raise InputError(
            f"The posterior and log_likelihood of {name!r} hold different draws. Compute the "
            "log-likelihood again."
        )
    table = np.hstack([a.reshape(np.prod(shape), -1) for a in sorted(arrays, key=np.size)])
    table = table[:, np.isfinite(table).all(axis=0)].astype(np.float64)
    return table[:, np.ptp(table, axis=0) > 1e-12 * np.abs(table).max(axis=0)]


def _free_columns(columns: np.ndarray) -> np.ndarray:
    """Those that are no function of others, as a `pm.Deterministic` or a simplex's last share is.

    A function of one variable shows in its ranks, and one of several in a regression.
    """
    ranks = columns.argsort(axis=0, kind="stable")
    ranks = np.where(ranks[0] < ranks[-1], ranks, ranks[::-1])
    distinct = {order.tobytes(): j for j, order in reversed(list(enumerate(ranks.T)))}
    columns = columns[:, sorted(distinct.values())]
    after_lines = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    after_squares, size = after_lines.copy(), len(columns)
    scores, terms = np.empty((size, 0)), np.full((size, 1), size**-0.5)
    kept: list[int] = []
    live = np.arange(columns.shape[1])
    while len(live) and len(kept) < size // _DRAWS_PER_TERM:
        kept.append(live[0])
        score = after_lines[:, 0] / np.linalg.norm(after_lines[:, 0])
        scores = np.c_[scores, score]
        after_lines -= np.outer(score, score @ after_lines)
        if _n_terms(len(kept)) * _DRAWS_PER_TERM <= size:
            new = np.c_[score, scores * score[:, None]]
            new = np.linalg.qr(new - terms @ (terms.T @ new))[0]
            terms = np.c_[terms, new]
            after_squares -= new @ (new.T @ after_squares)
        left = after_lines.var(axis=0)
        free = (left > 1e-12) & (after_squares.var(axis=0) > _EXPLAINED * left)
        live, after_lines, after_squares = live[free], after_lines[:, free], after_squares[:, free]
    return columns[:, kept]


def _n_terms(n_variables: int) -> int:
    return (n_variables + 1) * (n_variables + 2) // 2


def _quadratic_peak(free: np.ndarray, loglik: np.ndarray) -> _Peak | None:
    """The top of a parabola through the draws, in their own scale or as normal scores."""
    size, n_free = free.shape
    if not n_free or _n_terms(n_free) * _DRAWS_PER_TERM > size:
        return None
    peaks, (i, j) = [], np.triu_indices(n_free)
    # The likelihood is no exact parabola, so its height is fitted to the draws nearest the top.
    weights = np.exp(_TILT / 2 * (loglik - loglik.max()) / (loglik.std() or 1.0))
    for table in (free, special.ndtri((stats.rankdata(free, axis=0) - 0.5) / size)):
        z = np.linalg.qr(table - table.mean(axis=0))[0] * np.sqrt(size)
        design = np.c_[np.ones(size), z, z[:, i] * z[:, j]]
        overall = np.linalg.lstsq(design, loglik)[0]
        near = np.linalg.lstsq(design * weights[:, None], loglik * weights)[0]
        height, distance, _ = _top(near, n_free)
        misfit = np.var(weights * (loglik - design @ near))
        curved = np.var(loglik - z @ overall[1 : n_free + 1], ddof=1)
        peaks.append(_Peak(height, _top(overall, n_free)[2], misfit, curved, distance))
    return min(peaks, key=lambda peak: peak.misfit)


def _top(fitted: np.ndarray, n_free: int) -> tuple[float, float, float]:
    """A parabola's height, its top's distance from the origin, and its least curvature."""
    half = np.zeros((n_free, n_free))
    half[np.triu_indices(n_free)] = fitted[n_free + 1 :]
    information, axes = np.linalg.eigh(-half - half.T)
    slope = fitted[1 : n_free + 1] @ axes
    step = slope / np.maximum(information, _LEAST_INFORMATION)
    return fitted[0] + slope @ step / 2, float(np.linalg.norm(step)), information[0]


def _ess(by_chain: np.ndarray) -> float:
    from arviz_stats.base import array_stats

    return float(array_stats.ess(by_chain, chain_axis=0, draw_axis=1, method="bulk"))
