"""The main job: all that `tvent-pp analyze` works out, for the terminal, JSON and the report."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import DataWarning, InputError, holding_warnings, warn
from ..core.series import label_text
from ..evaluation.comparison import compare
from ..evaluation.relations import relations
from ..models.baselines.fitting import fit_baseline
from ..models.joint.batch import Batch, fit_many
from ..models.joint.fit import JointFit
from ..models.joint.fitting import fit_joint
from ..models.ladder.fitting import fit_ladder
from ..models.recursive import MANY_TIES, tied_share
from ..models.regimes.differences import differences
from ..models.regimes.selecting import select
from ..models.regimes.selection import Selection
from ..models.result import Model
from ..risk.mixture import OUTCOME_COLUMNS
from .holdout import BENCHMARKS, FEWEST_TESTED, FIT_SHARE, Holdout, holdout

_STALE_STEPS = 10
RIVALS: dict[str, Callable[[pd.Series], Model]] = {
    "Ladder": fit_ladder,
    "GARCH": partial(fit_baseline, kind="garch"),
    "GJR": partial(fit_baseline, kind="gjr"),
    "GJR skewed t": partial(fit_baseline, kind="gjr-skewt"),
}


@dataclass(frozen=True)
class Overview:
    """One series. `models` has the chosen fit first, then the rivals that could be fitted."""

    selection: Selection
    models: dict[str, Model]
    comparison: pd.DataFrame  # a row per model, lowest BIC first, with `bic_paper` too
    risk: pd.DataFrame  # a row per model: the step that it is `for`, volatility, VaR and ES
    verdict: str  # who wins on BIC, under both counts
    holdout: Holdout | None = None  # of the recommended model; None where it cannot be tested
    source: str = ""  # the file that the series was read from

    @property
    def has_many_ties(self) -> bool:
        """Then a density's height on the tied values would decide any comparison."""
        return tied_share(self.selection.best.data) > MANY_TIES

    @property
    def recommended(self) -> str:
        """The ladder, unless the regimes have the lower BIC and describe what it cannot.

        BIC alone would not do: it flatters regimes, whose path is chosen with hindsight.
        """
        if "Ladder" not in self.models:
            return "TV-Entropy"
        fit, bic = self.selection.best, self.comparison["bic"]
        has_more = (
            self.selection.dynamics != "gradual" or fit.autoregression or "mean" in differences(fit)
        )
        return "TV-Entropy" if has_more and bic["TV-Entropy"] < bic["Ladder"] else "Ladder"


@dataclass(frozen=True)
class PanelOverview:
    """Several series: each on its own, and all jointly. Links come from the separate fits."""

    batch: Batch
    joint: JointFit | None  # None with fewer than two usable series
    links: pd.DataFrame | None
    risk: pd.DataFrame  # a row per series
    ended: tuple[Hashable, ...] = ()  # series that stop well before the others


def overview(
    series: pd.Series, levels: Sequence[float], measure: pd.Series | None = None, **options: Any
) -> Overview:
    """`measure` goes to the ladder, and `options` to `select`."""
    selection = select(series, **options)
    makers = RIVALS | {"Ladder": partial(fit_ladder, measure=measure)}
    result = overview_of(replace(selection, rivals=fit_rivals(series, makers)), levels)
    tested = _split_holdout(result, measure, options)
    return replace(result, holdout=tested, source=source_of(series))


def source_of(series: pd.Series) -> str:
    return str(getattr(series, "attrs", {}).get("source", ""))


def _split_holdout(
    result: Overview, measure: pd.Series | None, options: dict[str, Any]
) -> Holdout | None:
    """Fits start afresh on the first part, so that nothing is learnt from the rest."""
    data = result.selection.best.data
    past, later = data.iloc[: (split := int(FIT_SHARE * len(data)))], data.iloc[split:]
    if later.count() < FEWEST_TESTED or "GARCH" not in result.models or result.has_many_ties:
        return None
    with holding_warnings():  # the fits to the whole series have given them
        benchmarks = fit_rivals(past, {name: RIVALS[name] for name in BENCHMARKS})
        try:
            if result.recommended == "TV-Entropy":
                own = select(past, **options).best.forecast(later)
            elif measure is None:
                own = fit_ladder(past).forecast(later)
            else:
                ladder = fit_ladder(past, measure=measure.reindex(past.index))
                own = ladder.forecast(later, measure=measure.reindex(later.index))
        except InputError:  # the first part alone is too short or too flat
            return None
        forecasts = {name: model.forecast(later) for name, model in benchmarks.items()}
    return holdout(own, forecasts) if "GARCH" in forecasts else None


def _updated_holdout(result: Overview) -> Holdout | None:
    """A saved model is not refitted, so it is tested on the rows that it has had since."""
    own = result.models[result.recommended]
    if own.data.iloc[len(own.estimated.data) :].count() < FEWEST_TESTED or result.has_many_ties:
        return None
    records = {n: result.models[n].track_record() for n in BENCHMARKS if n in result.models}
    return holdout(own.track_record(), records) if "GARCH" in records else None


def overview_of(selection: Selection, levels: Sequence[float]) -> Overview:
    """Of a selection and its rivals, without fitting anything."""
    models: dict[str, Model] = {"TV-Entropy": selection.best, **(selection.rivals or {})}
    with holding_warnings():  # the verdict says it instead
        full, paper = (compare(models, count) for count in ("full", "paper"))
    comparison = full[["loglik", "n_params", "bic", "delta_bic", "weight"]]
    first, by_paper = full.index[0], paper.index[0]
    verdict = f"{first} has the lowest BIC, whether or not every switch is counted."
    if first != by_paper:
        verdict = (
            f"{first} has the lowest BIC when every switch is counted. {by_paper} has it by the "
            "paper's count, which takes a whole regime path as one parameter."
        )
    risk = next_step_risk(models, levels).rename_axis("model")
    result = Overview(selection, models, comparison.assign(bic_paper=paper["bic"]), risk, verdict)
    if result.has_many_ties:
        verdict += " With so many tied values, though, likelihoods do not rank these models."
    return replace(result, verdict=verdict, holdout=_updated_holdout(result))


def panel_overview(
    columns: dict[Hashable, pd.Series], levels: Sequence[float], **options: Any
) -> PanelOverview:
    """The joint fit has the number of regimes that the median series needs, and at least two."""
    batch = fit_many(columns, **options)
    fits = batch.fits
    if len(fits) < 2:
        return panel_overview_of(batch, None, levels)
    n_regimes = max(2, round(float(batch.table["n_regimes"].median())))
    shared = {name: options[name] for name in ("order", "random_seed", "n_jobs") if name in options}
    joint = fit_joint({name: columns[name] for name in fits}, n_regimes, **shared)
    return panel_overview_of(batch, replace(joint, separate=batch), levels)


def panel_overview_of(
    batch: Batch, joint: JointFit | None, levels: Sequence[float]
) -> PanelOverview:
    """Without fitting anything."""
    risk = next_step_risk(batch.fits, levels).rename_axis("series")
    if joint is None:
        return PanelOverview(batch, None, None, risk)
    try:
        links = relations(batch)
    except InputError:  # no dates in common, of which the joint fit has already warned
        links = None
    return PanelOverview(batch, joint, links, risk, _ended_early(joint.data))


def _ended_early(frame: pd.DataFrame) -> tuple[Hashable, ...]:
    ended = []
    for name, series in frame.items():
        seen = np.flatnonzero(series.notna().to_numpy())
        if len(frame) - 1 - seen[-1] > _STALE_STEPS * np.median(np.diff(seen)):
            ended.append(name)
            warn(
                f"{name!r} ends at {label_text(frame.index[seen[-1]])}, well before the others. "
                "Its current regime and its risk are as of then.",
                DataWarning,
            )
    return tuple(ended)


def fit_rivals(
    series: pd.Series, makers: dict[str, Callable[[pd.Series], Model]], required: bool = False
) -> dict[str, Model]:
    """The models that this series can carry, with a warning for each of the others."""
    models, refusals = {}, {}
    for name, make in makers.items():
        try:
            models[name] = make(series)
        except InputError as error:
            refusals[name] = error
    if required and not models:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        warn(f"{name} is left out. {refusal}", DataWarning)
    return models


def next_step_risk(models: dict[Any, Any], levels: Sequence[float]) -> pd.DataFrame:
    rows = [model.forecast(levels=levels).table.rename_axis("for") for model in models.values()]
    table = pd.concat([row.reset_index() for row in rows]).drop(columns=OUTCOME_COLUMNS)
    return table.set_axis(pd.Index(list(models), tupleize_cols=False))
