"""`tvent-pp analyze --model`: a saved result, brought up to date and not refitted."""

import argparse
from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from ..core.errors import DataWarning, InputError, warn
from ..evaluation.calibration import Health, health
from ..loading.load import load
from ..models.joint.batch import Batch
from ..models.joint.fit import JointFit
from ..models.recursive import RecursiveModel
from ..models.regimes.fit import Fit
from ..models.regimes.selection import Selection, lone_selection
from ..models.result import Model
from ..report.overview import (
    RIVALS,
    Overview,
    PanelOverview,
    fit_rivals,
    overview_of,
    panel_overview_of,
)
from .files import Inputs, read_inputs

type Saved = Model | Selection | JointFit | Batch


def brought_up_to_date(options: argparse.Namespace) -> tuple[Saved, Inputs]:
    saved = load(options.model)
    if hasattr(saved, "margins"):
        raise InputError(f"{options.model} holds a portfolio. Add its --weights.")
    if not isinstance(saved, Model | Selection | JointFit | Batch):
        raise InputError(
            f"{options.model} holds a {type(saved).__name__}, not a model. Make one with "
            "tvent-pp analyze FILE --save."
        )
    if isinstance(saved, Selection) and saved.rivals is None:
        saved = replace(saved, rivals=_rivals_of(saved.best))
    known = {name: model.data for name, model in models_in(saved).items()}
    if not options.files:
        in_percent = all(series.attrs.get("kind") == "prices" for series in known.values())
        return saved, Inputs(known, [f"Read from {options.model}."] * len(known), in_percent)
    inputs = read_inputs(options.files, options)
    if isinstance(saved, Model | Selection):
        if len(inputs.columns) > 1:
            raise InputError(f"{options.model} is a model of one series. Give one file and column.")
        return _updated(saved, next(iter(inputs.columns.values())), inputs.ranges), inputs
    if absent := [name for name in known if name not in inputs.columns]:
        raise InputError(
            f"{options.model} has the series {absent[0]!r}, and the input does not. Give the "
            "files and columns that it was made from."
        )
    batch = saved if isinstance(saved, Batch) else saved.separate
    for name in inputs.columns:
        if name not in known and (batch is None or name not in batch.failures):
            warn(f"{name!r} is left out, as {options.model} has no model of it.", DataWarning)
    columns: dict[Hashable, pd.Series] = {name: inputs.columns[name] for name in known}
    return saved.update(columns), inputs


def _updated(saved: Model | Selection, series: pd.Series, ranges: pd.Series | None) -> Saved:
    """The ranges go to the models that were fitted with a measure."""
    if isinstance(saved, Selection):
        measured = any(rival.takes_measure for rival in (saved.rivals or {}).values())
        return saved.update(series, measure=ranges if measured else None)
    if isinstance(saved, RecursiveModel) and saved.takes_measure:
        return saved.update(series, measure=ranges)
    return saved.update(series)


def models_in(saved: Saved) -> dict[Hashable, Model]:
    """Each series' own model."""
    if isinstance(saved, JointFit | Batch):
        return dict((getattr(saved, "separate", None) or saved).fits)
    model = saved.best if isinstance(saved, Selection) else saved
    return {model.data.name: model}


def checked_health(saved: Saved) -> dict[Hashable, Health]:
    """Each series' health, with a warning for each model that is stale."""
    found = {name: health(model) for name, model in models_in(saved).items()}
    for name, each in found.items():
        if each.stale:
            warn(f"{name!r}: {each.verdict}" if len(found) > 1 else each.verdict, DataWarning)
    return found


def saved_overview(saved: Saved, levels: tuple[float, ...]) -> Overview | PanelOverview | Model:
    """A ladder or a baseline has no overview of regimes, and stands for itself."""
    if isinstance(saved, Fit):
        saved = lone_selection(saved)
    if isinstance(saved, Selection):
        return overview_of(saved, levels)
    if isinstance(saved, Model):
        return saved
    joint = saved if isinstance(saved, JointFit) else None
    batch = saved if isinstance(saved, Batch) else saved.separate or Batch(dict(saved.fits), {})
    results = {n: lone_selection(r) if isinstance(r, Fit) else r for n, r in batch.results.items()}
    return panel_overview_of(Batch(dict(results), batch.failures), joint, levels)


def _rivals_of(fit: Fit) -> dict[str, Model]:
    """For a selection that was saved without them: fitted to the values that it was fitted to."""
    past = fit.estimated.data
    later = fit.data.iloc[len(past) :]
    return {name: model.extended(later) for name, model in fit_rivals(past, RIVALS).items()}
