"""`tvent-pp backtest`."""

import argparse
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, holding_warnings
from ..core.series import label_text
from ..core.summary import Summary, counted
from ..evaluation.backtests import backtest
from ..evaluation.diebold_mariano import diebold_mariano
from ..evaluation.rolling import rolling_forecast
from ..models.baselines.extended import MEASURED_KINDS
from ..models.baselines.fitting import fit_baseline
from ..models.forecast import Forecast
from ..models.ladder.fitting import fit_ladder
from ..models.portfolio.fitting import fit_portfolio
from ..models.regimes.selecting import select
from ..report.analysis import range_users
from ..report.rivals import fit_rivals
from ..report.weights import held_table, in_simple_returns, matched_weights, own_returns
from .console import note, print_json, print_text, shown_once
from .files import note_range, read_inputs, request_of, settle_flags
from .outputs import check_outputs, export, export_paths

_MIN_FORECASTS = 10
# Fixed beforehand: the strongest that was asked for.
_REFERENCES = (
    *("realized-egarch", "heavy", "tarch-skewt", "aparch-skewt", "egarch-skewt", "gjr-skewt"),
    *("figarch-skewt", "gjr", "garch"),
)
_SHOWN = [
    *("n", "violations", "rate", "kupiec_p", "conditional_coverage_p", "traffic_light"),
    *("quantile_loss", "es_p"),
]


def run(options: argparse.Namespace) -> None:
    paths = export_paths(options.out, ("forecast", "backtest", "scores"))
    settle_flags(options)
    check_outputs(paths.values(), [*options.files, *filter(None, [options.holdings_file])])
    if (horizon := options.horizon or 1) > 1 and options.refit_every is not None:
        raise InputError("Refits forecast one step ahead. Drop --horizon or --refit-every.")
    if options.window is not None and options.refit_every is None:
        raise InputError("--window applies to refits. Add --refit-every N.")
    if options.refit_every is not None and "tv-paper" in options.models:
        raise InputError("The paper's rule keeps its parameters. Drop tv-paper or --refit-every.")
    inputs = read_inputs(options)
    if options.weights is not None:
        frame = held_table(in_simple_returns(inputs, request_of(options)), options.weights)
        weights = matched_weights(frame.columns, request_of(options))
        inputs = inputs._replace(columns=dict(own_returns(frame, weights).to_frame().items()))
    if len(inputs.columns) > 1:
        raise InputError("backtest takes one series. Give one --column, or add --weights.")
    ((name, series),) = inputs.columns.items()
    (past, future), ranges = _split(series, options.split), inputs.ranges.get(name)
    if ranges is None and (needy := [name for name in options.models if name in MEASURED_KINDS]):
        remedy = "Drop it or --no-range." if options.no_range else "Drop it, or use such a file."
        raise InputError(f"{needy[0]} needs High and Low columns beside the close. {remedy}")
    models = fit_rivals(past, _makers(past, ranges, options), required=True)
    note_range(ranged := range_users(models.values()))
    forecasts = {
        n: _forecast(
            n, model, future, options, **{"measure": ranges} if model.takes_measure else {}
        )
        for n, model in models.items()
    }
    if options.weights is not None:
        seed = {"random_seed": options.seed} if options.refit_every is None else {}
        with holding_warnings() as caught:  # the fit and the forecast may give the same
            book = fit_portfolio(frame.iloc[: len(past)], n_jobs=options.jobs)
            later = frame.iloc[len(past) :]
            forecasts["portfolio"] = _forecast("", book, later, options, weights=weights, **seed)
        shown_once(caught)
    reference = next((name for name in _REFERENCES if name in forecasts), next(iter(forecasts)))
    tables = {
        "scores": _scores(forecasts, reference),
        "backtest": pd.concat({n: backtest(f) for n, f in forecasts.items()}, names=["model"]),
    }
    spans = {
        part: {"start": x.index[0], "end": x.index[-1], "n_obs": len(x)}
        for part, x in (("fitted", past.dropna()), ("forecast", future.dropna()))
    }
    if options.json:
        answer = {"name": past.name, "periods": spans, "reference": reference, **tables}
        print_json(
            answer
            | {
                "horizon": horizon,
                "range": bool(ranged),
                "warnings": past.attrs.get("warnings", []),
            }
        )
    else:
        print_text(_as_text(past.name, spans, tables, reference, options.refit_every, horizon))
    rows = {name: forecast.table for name, forecast in forecasts.items()}
    export(tables | {"forecast": pd.concat(rows, names=["model", "for"])}, paths)


def _split(series: pd.Series, split: str) -> tuple[pd.Series, pd.Series]:
    try:
        if split.replace(".", "", 1).isdigit() and float(split) < 1:
            seen = np.r_[np.flatnonzero(series.notna()), len(series)]
            cut = seen[round(float(split) * series.count())]
        elif isinstance(series.index, pd.DatetimeIndex) and split[:4].isdigit():
            cut = series.index.tz_localize(None).searchsorted(pd.Timestamp(split).tz_localize(None))
        else:
            raise ValueError(split)
    except ValueError:
        raise InputError(
            f"--split must be a share below 1, or for a dated file a date such as 2015-01-31, "
            f"not {split!r}."
        ) from None
    past, future = series.iloc[:cut], series.iloc[cut:]
    if not past.count() or future.count() < _MIN_FORECASTS:
        first, last = map(label_text, series.dropna().index[[0, -1]])
        raise InputError(
            f"--split {split} leaves {past.count()} values to fit and {future.count()} to "
            f"forecast. The data runs from {first} to {last}."
        )
    if future.hasnans:
        note(
            f"{counted(int(future.isna().sum()), 'later row')} cannot be scored, as a series that "
            "is held has no value there. --common-dates joins them to the next row that can."
        )
    return past, future


def _makers(
    past: pd.Series, ranges: pd.Series | None, options: argparse.Namespace
) -> dict[str, Callable[[pd.Series], Any]]:
    @cache
    def regimes() -> Any:
        return select(past, order=options.order, random_seed=options.seed, n_jobs=options.jobs).best

    own: dict[str, Callable[[pd.Series], Any]] = {"ladder": partial(fit_ladder, measure=ranges)}
    own["tv"] = own["tv-paper"] = lambda _: regimes()
    baseline = partial(fit_baseline, mean=options.mean, random_seed=options.seed)
    own |= {kind: partial(baseline, kind=kind, measure=ranges) for kind in MEASURED_KINDS}
    return {name: own.get(name) or partial(baseline, kind=name) for name in options.models}


def _forecast(
    name: str, model: Any, future: Any, options: argparse.Namespace, **extras: Any
) -> Forecast:
    if options.refit_every is None:
        extras |= {"method": "paper"} if name == "tv-paper" else {}
        return model.forecast(
            future, options.levels, horizon=options.horizon or 1, **extras
        ).cumulative
    refits = {"refit_every": options.refit_every, "window": options.window, "n_jobs": options.jobs}
    return rolling_forecast(model, future, options.levels, **refits, **extras)


def _scores(forecasts: dict[str, Forecast], reference: str) -> pd.DataFrame:
    base = forecasts[reference]
    rows = {
        name: {
            "log_score": forecast.log_score,
            "gain": forecast.log_score - base.log_score,
            "p_value": None if forecast is base else diebold_mariano(forecast, base).p_value,
        }
        for name, forecast in forecasts.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return table.sort_values("log_score", ascending=False)


def _as_text(
    name: Any,
    spans: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    reference: str,
    every: int | None,
    horizon: int,
) -> str:
    fitted, forecast = (
        f"{span['n_obs']:,} values, {label_text(span['start'])} to {label_text(span['end'])}"
        for span in spans.values()
    )
    refits = "with parameters frozen" if every is None else f"refitting every {every} steps"
    reach = "one step ahead" if horizon == 1 else f"each sum of {horizon} steps"
    return Summary.of(
        f"Backtest of {name}",
        f"Fitted on {fitted}. Forecast {reach} along {forecast}, {refits}.",
        f"Mean log score (higher is better), and its gain over {reference} with the "
        "Diebold-Mariano p-value:",
        tables["scores"],
        "Value at risk (a small p-value rejects the forecast):",
        tables["backtest"][_SHOWN],
    )
