"""`tv.backtest`: whether a forecast's VaR and expected shortfall held."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..core.errors import InputError
from ..core.levels import flat_rows, judged_values, level_suffix, tail_probability, violations
from ..models.forecast import Forecast
from .calibration import pit_p_value

_CONFIDENCE = 0.95
_ZONES = ((0.95, "green"), (0.9999, "yellow"))  # by the chance of no more violations than were seen


def backtest(forecast: Forecast) -> pd.DataFrame:
    """Tests of a forecast along new data, a row per level. A small p-value rejects the forecast.

    Rows without a value are left out, and so are those on which a portfolio held nothing. With a
    horizon of h only every h-th row is used, since forecasts that overlap are violated together.
    The columns are:

    - `n`, `violations`, `rate`: rows tested, and how many and what share fell below the VaR,
      or above it at a level over 0.5.
    - `rate_low`, `rate_high`: the rate's exact 95% interval.
    - `kupiec_p`, `independence_p`, `conditional_coverage_p`: likelihood-ratio tests of the rate, of
      violations following violations (Christoffersen), and of both.
    - `traffic_light`: the Basel zone, "green", "yellow" or "red", for this many rows at this level.
    - `quantile_loss`: the mean pinball loss; lower is better.
    - `es_ratio`, `es_p`: losses beyond the VaR over those that the expected shortfall implies, and
      a one-sided test that the ratio is above 1.
    - `pit_p`: a test of the whole density, the same at every level: that the `pit` column is
      uniform and independent from row to row.
    - `n_flat`: how many rows were left out because nothing was held, if any were.

    Parameters
    ----------
    forecast : Forecast
        A forecast along new data.

    Returns
    -------
    pandas.DataFrame
        A row per level, with the columns above.

    Notes
    -----
    The pinball loss of a value x is (x - VaR)·(level - [x < VaR]). `es_ratio` is the sum of
    (VaR - x) / (VaR - ES) over the violations, divided by their expected number.

    References
    ----------
    - Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. Journal of
      Derivatives 3(2), 73-84.
    - Christoffersen (1998). Evaluating interval forecasts. International Economic Review 39(4),
      841-862.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500")
    >>> past, later = x.loc["2005":"2007"], x.loc["2008"]
    >>> forecast = tv.fit_baseline(past, "gjr").forecast(later)
    >>> tv.backtest(forecast)["n"].to_dict()
    {0.05: 253, 0.01: 253}
    """
    table = scored_table(forecast, "backtest").iloc[forecast.horizon - 1 :: forecast.horizon]
    if table["observed"].isna().all():
        raise InputError(
            f"No observed value lies a whole horizon of {forecast.horizon} steps ahead. "
            "Forecast along more new data."
        )
    rows = [_test_level(table, level) for level in forecast.levels]
    tests = pd.DataFrame(rows, index=pd.Index(forecast.levels, name="level"))
    if "pit" in table:  # a forecast that was saved in format 1 has none
        tests["pit_p"] = pit_p_value(table["pit"].to_numpy())
    if n_flat := int(flat_rows(forecast.table).sum()):
        tests["n_flat"] = n_flat
    return tests


def scored_table(forecast: Any, caller: str) -> pd.DataFrame:
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"{caller} needs a forecast, not a {type(forecast).__name__}. "
            "Make one with model.forecast(new_data)."
        )
    if not forecast.levels:
        raise InputError(
            f"This forecast has regimes and no VaR, so {caller} has nothing to judge. Use its "
            ".regime and .log_score, or forecast a series with tv.fit_ladder."
        )
    if flat_rows(forecast.table).all():
        raise InputError(
            f"Nothing is held on any row of this forecast, so {caller} has nothing to judge. "
            "Give weights that are not all zero on these dates."
        )
    table = forecast.table.assign(observed=judged_values(forecast.table))
    if table["observed"].isna().all():
        raise InputError(
            f"This forecast has no observed values for {caller} to judge it by. "
            "Make it along later data, with model.forecast(new_data)."
        )
    return table


def quantile_losses(table: pd.DataFrame, level: float) -> pd.Series:
    error = table["observed"] - table[f"var_{level_suffix(level)}"]
    return error * (level - (error < 0))


def _test_level(table: pd.DataFrame, level: float) -> dict[str, Any]:
    suffix = level_suffix(level)
    observed, var, es = table[["observed", f"var_{suffix}", f"es_{suffix}"]].to_numpy().T
    seen, hits = ~np.isnan(observed), violations(observed, var, level)
    loss, level = quantile_losses(table, level).mean(), tail_probability(level)
    n, count = int(seen.sum()), int(hits.sum())
    at_level = count * np.log(level) + (n - count) * np.log1p(-level)
    coverage = max(2 * (_best_loglik(np.array([count, n - count])) - at_level), 0.0)
    clustering = _clustering(hits, seen)
    tail, no_more = (1 - _CONFIDENCE) / 2, special.bdtr(count, n, level)
    excess = float(((var - observed)[hits] / (var - es)[hits]).sum())
    return {
        "n": n,
        "violations": count,
        "rate": count / n,
        "rate_low": special.betaincinv(count, n - count + 1, tail) if count else 0.0,
        "rate_high": special.betaincinv(count + 1, n - count, 1 - tail) if count < n else 1.0,
        "kupiec_p": special.chdtrc(1, coverage),
        "independence_p": special.chdtrc(1, clustering),
        "conditional_coverage_p": special.chdtrc(2, coverage + clustering),
        # In a short sample even no violations can have a chance above 95%.
        "traffic_light": next((zone for top, zone in _ZONES if no_more < top or not count), "red"),
        "quantile_loss": loss,
        "es_ratio": excess / (n * level),
        "es_p": _chance_of_excess(excess, n, level),
    }


def _best_loglik(counts: np.ndarray) -> float:
    return float(special.xlogy(counts, counts / max(counts.sum(), 1)).sum())


def _clustering(hits: np.ndarray, seen: np.ndarray) -> float:
    """Christoffersen's statistic, over neighbouring rows that both have a value."""
    kinds = (2 * hits[:-1] + hits[1:])[seen[:-1] & seen[1:]]
    pairs = np.bincount(kinds, minlength=4).reshape(2, 2)
    return max(2 * (sum(map(_best_loglik, pairs)) - _best_loglik(pairs.sum(axis=0))), 0.0)


def _chance_of_excess(excess: float, n: int, level: float) -> float:
    """Under a correct forecast violations are binomial, and each adds an excess of mean 1.

    The excess is taken as exponential, which lies between a Gaussian tail and a power law.
    """
    if excess == 0:
        return 1.0
    probabilities = np.diff(special.bdtr(np.arange(n + 1), n, level))
    return float(np.clip(probabilities @ special.gammaincc(np.arange(1, n + 1), excess), 0, 1))
