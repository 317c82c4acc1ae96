"""What `tvent-pp analyze` gives other programs of one series or of several: JSON and CSV."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from ..evaluation.calibration import Health
from ..evaluation.relations import PAPER_P
from ..models.regimes.current import current_segment
from ..models.regimes.description import regime_table
from ..models.regimes.fit import Fit
from ..report.overview import Overview
from ..report.panel_overview import PanelOverview
from .files import Inputs


def health_json(healths: dict[Hashable, Health]) -> dict[str, Any]:
    rows = [{"name": name} | each._asdict() for name, each in healths.items()]
    return {"stale": any(each.stale for each in healths.values()), "health": rows}


def as_json(result: Overview | PanelOverview, inputs: Inputs) -> dict[str, Any]:
    readings = dict(zip(inputs.columns, inputs.readings, strict=True))
    if isinstance(result, Overview):
        ((name, reading),) = readings.items()
        return _series_json(name, reading, result)
    joint, links = result.joint, result.links
    return {
        "series": [_series_json(name, readings[name], one) for name, one in result.each.items()],
        "failures": result.failures,
        "joint": joint
        and {
            "n_regimes": joint.n_regimes,
            "coupling": joint.coupling,
            "loglik": joint.loglik,
            "segments": joint.segments(),
        },
        "links": None if links is None else links[links["p_value"] <= PAPER_P],
        "forecast": result.risk,
    }


def _series_json(name: Hashable, reading: str, result: Overview) -> dict[str, Any]:
    selection, fit = result.selection, result.selection.best
    return {
        "name": name,
        "reading": reading,
        "n_obs": fit.n_obs,
        "n_regimes": fit.n_regimes,
        "n_switches": fit.n_switches,
        "current": current_segment(fit),
        "p_value": selection.p_value,
        "dynamics": selection.dynamics,
        "autoregression": fit.autoregression,
        "loglik": fit.loglik,
        "bic": fit.bic(),
        "bic_paper": fit.bic("paper"),
        "converged": fit.converged,
        "regimes": regime_table(fit),
        "segments": fit.segments(),
        "transition": fit.transition.to_numpy(),
        "expected_durations": fit.expected_durations.to_numpy(),
        "candidates": selection.table,
        "comparison": result.comparison,
        "verdict": result.verdict,
        "forecast": result.risk,
        "recommended": result.recommended,
        "backtest": None if result.holdout is None else result.holdout.gains,
    }


def as_tables(result: Overview | PanelOverview) -> dict[str, pd.DataFrame]:
    if isinstance(result, Overview):
        best = result.selection.best
        fits, extras = {best.data.name: best}, {}
    else:
        fits, extras = result.batch.fits, {} if result.links is None else {"links": result.links}
    joint = result.joint if isinstance(result, PanelOverview) else None
    rows = {name: _rows(fit, joint[name] if joint else None) for name, fit in fits.items()}
    segments = {name: fit.segments() for name, fit in fits.items()}
    return {
        "regimes": _stacked(rows),
        "segments": _stacked(segments),
        "forecast": result.risk,
    } | extras


def _rows(fit: Fit, joint_view: Fit | None) -> pd.DataFrame:
    table = pd.DataFrame({"value": fit.data, "regime": fit.regimes})
    table["volatility"] = fit.volatility[fit.regimes]
    if joint_view is not None:
        table["joint_regime"] = joint_view.regimes
    dated = isinstance(table.index, pd.DatetimeIndex)
    return table.rename_axis("date" if dated else "row").reset_index()


def _stacked(tables: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(
        [table.assign(series=name) for name, table in tables.items()], ignore_index=True
    )
