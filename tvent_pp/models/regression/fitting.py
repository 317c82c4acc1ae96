"""`tv.fit_regression`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...calendars.positions import warn_if_uneven
from ...core.annotations import PanelLike, SeriesLike
from ...core.arguments import RandomSeed, non_negative, one_of, repeatable_seed, whole_number
from ...core.containers import has_labels
from ...core.errors import ConvergenceWarning, DataWarning, InputError, holding_warnings, warn
from ...core.limits import MAX_ORDER, MAX_REGIMES
from ...core.series import as_sample, as_series, label_text
from ...core.summary import abridged, counted
from ...estimation.regression.emission import RegressionEmission, fewest_in_regime
from ...estimation.regression.information import coefficient_covariances
from ...estimation.regression.search import Chain
from ...maxent.density import MaxEntDensity
from ...maxent.sample import tie_resolution
from ...paths.segments import segment_rule
from ...paths.viterbi import count_switches, fill_gaps
from ..recursive import MANY_TIES, MIN_SIZE, tied_share
from .inputs import as_exog, check_terms, lined_up
from .model import Regression
from .noise import under_each_law
from .searching import best_candidate
from .terms import RegressionSettings, Terms

NOISES = ("auto", "switching", "shared", "ladder")
MAX_TERMS = 100
_SEARCH_DOF = 6.0  # outliers cannot lead the search, and Gaussian noise loses little


def fit_regression(
    y: SeriesLike,
    exog: SeriesLike | PanelLike | None = None,
    n_regimes: int | None = None,
    *,
    lags: int = 0,
    trend: bool = False,
    period: float | None = None,
    shared: str | Iterable[str] = (),
    order: int | str = "auto",
    noise: str = "auto",
    min_length: int | None = None,
    n_breaks: int | None = None,
    random_seed: RandomSeed = 0,
) -> Regression:
    """Fit a regression whose coefficients switch between regimes.

    Parameters
    ----------
    y : array, list, Series or one-column DataFrame
        The series to explain. A row with a gap in it or in any term is skipped.
    exog : array, Series, DataFrame or dict of Series, optional
        A column for each regressor, matched with `y` by label, or else by position. The model
        always has a constant.
    n_regimes : int, optional
        Then every term changes that is not `shared`. By default the evidence chooses the number
        of regimes, and which terms change.
    lags : int
        How many earlier values of `y` are terms.
    trend : bool
        Whether time is a term, in steps from the first row.
    period : float, optional
        The length in steps of a season, whose first six harmonics are terms.
    shared : str or strs
        The terms that are the same in every regime. "season" stands for all the harmonics.
    order : int or "auto"
        The order of the noise's MaxEnt density; 2 is Gaussian. "auto" chooses by BIC among the
        orders 2, 4 and 6 and Student's t.
    noise : {"auto", "switching", "shared", "ladder"}
        Whether each regime has its own noise, or all share one, or that one's volatility follows
        a ladder, as suits returns. "auto" chooses by evidence.
    min_length, n_breaks : int, optional
        The fewest complete rows in a segment, and the exact number of switches. The coefficients
        and their standard errors then take the best such path as known.
    random_seed : int, Generator or None
        Of the search's starts. One seed gives one result; None draws a new seed.

    Returns
    -------
    Regression
        The fitted model.

    Notes
    -----
    The terms are named `const`, as the columns of `exog` (`x1`, `x2`, … for an array), `lag_1`,
    `trend`, `sin_1`, `cos_1` and so on. Units and the order of the columns change nothing. A term
    that changes pays ½ ln T for each further regime.

    For an order above 2, the coefficients are those of least squares, and the density is fitted to
    their residuals. So "auto" leaves out the orders 4 and 6 if a residual lies over three
    deviations from all the others. If over 40% of the values are the same, it means Gaussian.
    Unless the noise is Student's t, forecasts give the weight 2 / (T + 1) to a heavy tail, so that
    no value is impossible. In `to_pymc()`, such noise is Gaussian.

    Examples
    --------
    >>> import numpy as np
    >>> import tvent_pp as tv
    >>> market, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> stock = np.repeat([0.6, 1.4], 200) * market + noise / 2
    >>> reg = tv.fit_regression(stock, {"market": market})
    >>> reg.changes.to_dict()
    {'const': False, 'market': True, 'noise': False}
    """
    series = as_series(y, "y")
    if series.index.dtype.kind == "f" and not (series.index.to_numpy() % 1).any():
        series.index = series.index.astype("int64")  # years are often stored as floats
    table = pd.DataFrame(index=series.index) if exog is None else as_exog(exog)
    if not isinstance(trend, bool | np.bool_):
        raise InputError(f"trend must be True or False, not {trend!r}. A constant is always there.")
    if period is not None and not 2 <= non_negative("period", period) <= len(series) / 2:
        raise InputError(
            f"period must be 2 rows or more, and y's {len(series):,} rows must hold it twice, "
            f"which {period!r} is not."
        )
    lags = whole_number("lags", lags, 0, MAX_TERMS)
    terms = Terms(tuple(table.columns), lags, bool(trend), period and float(period))
    settings = RegressionSettings(
        None if n_regimes is None else whole_number("n_regimes", n_regimes, 1, MAX_REGIMES),
        _shared_terms(shared, terms),
        None if order == "auto" else whole_number('order, unless "auto",', order, 2, MAX_ORDER),
        one_of("noise", noise, NOISES),
        repeatable_seed(random_seed) % 2**63,
        *segment_rule(min_length, n_breaks, len(series)),
    )
    rows = lined_up(table, series.index, "y", has_labels(y))
    model = estimate_regression(series, rows, terms, settings)
    if terms.is_timed:
        warn_if_uneven(series.index, terms.period)
    if not model.converged:
        warn(
            "The regression did not converge, so its likelihood may be too low. Use fewer regimes "
            "or terms.",
            ConvergenceWarning,
        )
    if (used := model.regimes.nunique()) < (count := settings.n_regimes or model.n_regimes):
        warn(
            f"The likeliest path visits {used} of the {count} regimes, so the data "
            "hardly supports them all. Leave n_regimes out, and the evidence chooses.",
            DataWarning,
        )
    return model


def estimate_regression(
    y: pd.Series, exog: np.ndarray, terms: Terms, settings: RegressionSettings
) -> Regression:
    """Search under each kind of noise, and then choose the law of the best one's."""
    y = y.mask(np.isnan(exog).any(axis=1))
    design = terms.design(y, exog, len(y))
    complete = ~np.isnan(design).any(axis=1) & y.notna().to_numpy()
    segment_rule(
        *settings.rule, int(complete.sum()), [count] if (count := settings.n_regimes) else None
    )
    _check_size(terms, settings, int(complete.sum()), len(y))
    with holding_warnings():  # levels are as welcome here as returns
        as_sample(y[complete], 2, "y")
    check_terms(terms, design[complete], y.to_numpy()[complete])
    # Fat tails would let the line run through the tied values, and call all others outliers.
    order = settings.order or (2 if tied_share(y[complete]) > MANY_TIES else None)
    columns = np.ascontiguousarray(np.c_[design, y][complete].T)
    means, spreads = np.r_[0, columns[1:].mean(axis=1)], np.r_[1, columns[1:].std(axis=1)]
    plain = _emission(
        (columns - means[:, None]) / spreads[:, None], means / spreads, terms, settings
    )
    plain = plain if order == 2 else replace(plain, dof=_SEARCH_DOF)
    best = best_candidate(
        plain, pd.Series(complete, y.index), spreads[-1], settings, terms.lags > 0
    )
    to_units = np.eye(len(means) - 1)  # from standardised coefficients, but for y's mean
    to_units[0] -= means[:-1]
    to_units *= spreads[-1] / spreads[:-1]

    def as_model(chain: Chain, densities: Sequence[MaxEntDensity] | None) -> Regression:
        numbers, dof = chain.by_first_visit, chain.emission.dof
        lines, several = [chain.found.params[k] for k in numbers], len(numbers) > 1
        coefficients = np.array([line.coefficients for line in lines]) @ to_units.T
        coefficients[:, 0] += means[-1]
        changes = np.array(lines[0].changes) & several
        scales = np.array([line.scale for line in lines]) / math.sqrt(1 - 2 / dof)
        switching = chain.emission.switching and (several or settings.noise == "switching")
        bends = terms.trend and changes[terms.lag_columns.stop]
        return Regression(  # noqa: SLF001
            y,
            0.0,
            noise="ladder" if best.ladder else "switching" if switching else "shared",
            dof=dof,
            autocorrelation=best.autocorrelation,
            converged=chain.found.converged and (best.ladder is None or best.ladder.converged),
            _path=fill_gaps(np.argsort(numbers).astype(np.int8)[chain.path], complete),
            _exog=exog,
            _terms=terms,
            _settings=settings,
            _coefficients=np.where(changes, coefficients, coefficients[0]),
            _errors=np.zeros(coefficients.shape),
            _changes=changes,
            _scales=scales if best.ladder else scales * spreads[-1],
            _densities=tuple(densities[k] for k in numbers) if densities else None,
            _ladder=best.ladder,
            _transition=chain.transition[np.ix_(numbers, numbers)],
            _keeps_line=bool(bends and count_switches(chain.path) < len(set(chain.path))),
        )._scored()

    price = math.log(complete.sum()) / 2
    models = [(as_model(*each), each[0]) for each in under_each_law(best.chain, order)]
    model, chain = max(models, key=lambda m: m[0].markov_loglik - price * m[0].n_params("paper"))
    variances = np.einsum("ij,kjl,il->ki", to_units, coefficient_covariances(chain), to_units)
    return replace(model, _errors=np.sqrt(variances[chain.by_first_visit]))


def _emission(
    rows: np.ndarray, means: np.ndarray, terms: Terms, settings: RegressionSettings
) -> RegressionEmission:
    """The seasonal terms change together, and are many, so a search starts with them shared."""
    free, seasonal = ~np.isin(terms.names, settings.shared), np.isin(terms.names, terms.seasonal)
    choosing, reach = settings.n_regimes is None, float(np.abs(rows[-1]).max())
    sets = [*np.diag(free & ~seasonal), free & seasonal] if choosing else []
    return RegressionEmission(
        rows,
        tuple(means[:-1].tolist()),
        tuple((free & ~(seasonal & choosing)).tolist()),
        tuple(tuple(each.tolist()) for each in sets if each.any()),
        least_scale=max(1e-7, _tick(rows[-1] / reach) * reach / math.sqrt(12)),
        must_differ=bool(settings.n_breaks),
    )


def _tick(u: np.ndarray) -> float:
    """How coarse tied values are. A regime of less noise would be a spike on one of them."""
    return min(tie_resolution(u), float(np.quantile(np.diff(np.unique(u)), 0.5)))


def _shared_terms(shared: Any, terms: Terms) -> tuple[str, ...]:
    names = terms.names
    if taken := [name for name in terms.exog if names.count(name) > 1 or name == "noise"]:
        raise InputError(
            f"exog has a column named {taken[0]!r}, which the model has of its own. Leave a "
            "constant column out, and rename any other."
        )
    listed = shared if np.iterable(shared) and not isinstance(shared, str) else [shared]
    given = [label_text(name) for name in listed]
    if "season" in given and "season" not in names and terms.period:
        given = [name for name in given if name != "season"] + terms.seasonal
    if unknown := [name for name in given if name not in names]:
        remedy = ' For shared noise, pass noise="shared".' if unknown[0] == "noise" else ""
        raise InputError(
            f"shared names {unknown[0]!r}, and the terms are {abridged(names, 12)}.{remedy}"
        )
    return tuple(name for name in names if name in given)


def _check_size(terms: Terms, settings: RegressionSettings, n_complete: int, n_rows: int) -> None:
    n_terms, count = len(terms.names), settings.fewest_regimes
    if n_terms > MAX_TERMS:
        raise InputError(f"The model has {n_terms} terms, and takes {MAX_TERMS} at most.")
    if count > 1 and len(settings.shared) == n_terms and settings.noise in ("shared", "ladder"):
        raise InputError(
            f"Every term and the noise are shared, so {count} regimes would be alike. Take a term "
            'out of shared, or pass noise="switching".'
        )
    if n_complete < (needed := fewest_rows(terms, settings)):
        gaps = f" ({n_rows - n_complete:,} more have a gap)" if n_complete < n_rows else ""
        raise InputError(
            f"The data is too short: it has {counted(n_complete, 'complete row')}{gaps}, and "
            f"{counted(count, 'regime')} of {counted(n_terms, 'term')}, with this noise, would "
            f"need {needed}. Use more rows, or fewer terms or regimes, or list terms in shared."
        )


def fewest_rows(terms: Terms, settings: RegressionSettings) -> int:
    n_terms, n_shared = len(terms.names), len(settings.shared)
    own = fewest_in_regime(n_terms, n_terms - n_shared, settings.noise == "switching")
    needed = settings.fewest_regimes * (own + 2 * ((settings.order or 2) - 2)) + n_shared
    return max(needed, settings.rule.min_size, MIN_SIZE * (settings.noise == "ladder"))
