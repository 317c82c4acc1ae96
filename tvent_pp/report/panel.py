"""The analysis of several series, each of which gets the answers that it would get alone."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import median
from typing import Any, ClassVar

import pandas as pd

from ..core.errors import DataWarning, InputError, warn
from ..core.panel import ended_early, named_columns, on_one_calendar
from ..core.parallel import using_spare_cores
from ..core.series import label_text
from ..core.summary import Summary, abridged
from ..evaluation.relations import PAPER_P, relations
from ..models.joint.batch import Batch, for_each_series
from ..models.joint.fit import JointFit
from ..models.joint.fitting import fit_joint
from ..models.model import Model
from .analysis import Analysis, Inputs, Page, Request
from .answers import Answer
from .holdout import Holdout
from .new_rows import to_add
from .panel_answers import (
    answer_columns,
    key_to,
    last_label,
    links_verdict,
    panel_answers,
    panel_name,
    range_note,
)
from .screen import NAMES_SHOWN, aligned, headline, in_full, risk_title, screen, wrapped
from .series import (
    SeriesAnalysis,
    analysis_of,
    analyze_series,
    as_saved,
    regime_tables,
    reopened,
    with_later,
)

_STALE_STEPS = 10
# In values: what a series costs beyond its own, and what repays the start of a worker.
_EFFORT_PER_SERIES, _EFFORT_PER_WORKER = 1000, 15_000
_LINKS_SHOWN, _SERIES_SHOWN = 15, 8
_LINK_COLUMNS = ["source", "source_jump", "target", "target_jump", "lag", "both"]


@dataclass(frozen=True)
class PanelAnalysis(Analysis):
    result: JointFit | Batch
    each: dict[Hashable, SeriesAnalysis]
    failures: dict[Hashable, str]
    joint: JointFit | None = None  # for the exports alone
    links: pd.DataFrame | None = None
    calendar: pd.Index | None = None  # of all the series together, where they were put on one
    ended: tuple[Hashable, ...] = ()  # series that stop well before the others

    opens: ClassVar[tuple[type, ...]] = (Batch,)

    @classmethod
    def fitted(cls, inputs: Inputs, request: Request) -> "PanelAnalysis":
        jointly = request.exports and not request.segment_options  # a joint fit cannot keep them
        options = request.fit_options | {"jointly": jointly}
        panel = analyze_panel(inputs.columns, request.levels, inputs.ranges, **options)
        return replace(panel, inputs=inputs)

    @classmethod
    def updated(cls, saved: Any, inputs: Inputs, request: Request) -> "PanelAnalysis":
        later, inputs = _to_add(saved, inputs, request)
        batch = _with_rivals_and_ranges(saved, later, inputs)
        batch = batch.update(later) if later else batch
        return cls(batch, _each(batch, inputs, request), batch.failures, inputs=inputs)

    @property
    def models_by_series(self) -> dict[Hashable, list[Model]]:
        return {name: list(one.models.values()) for name, one in self.each.items()}

    def over(self, horizon: int, levels: Sequence[float]) -> "PanelAnalysis":
        each = {name: one.over(horizon, levels) for name, one in self.each.items()}
        return replace(self, each=each, horizon=horizon)

    def answers(self) -> list[Answer]:
        return panel_answers(self)

    def text(self, verbose: bool) -> str:
        """A line for each answer, and then a row for each series."""
        title, columns = f"{panel_name(self)}, up to {last_label(self)}", answer_columns(self)
        if self.failures:
            title += f"; not fitted: {abridged(list(map(label_text, self.failures)), NAMES_SHOWN)}"
        if verbose:
            blocks = [*map(in_full, self.answers()), aligned(columns), wrapped(key_to(columns))]
            return screen(title, blocks, self._evidence())
        shown = {heading: cells[:_SERIES_SHOWN] for heading, cells in columns.items()}
        rest = len(self.each) - _SERIES_SHOWN
        key = (f"And {rest:,} more, with less risk. " if rest > 0 else "") + key_to(shown)
        table = f"{aligned(shown)}\n\n{wrapped((key + range_note(self)).strip())}".rstrip()
        return screen(title, ["\n".join(map(headline, self.answers())), table], [])

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = regime_tables(self.batch.fits, self.joint.fits if self.joint else None)
        return (
            tables | {"forecast": self.risk} | ({} if self.links is None else {"links": self.links})
        )

    def facts(self) -> dict[str, Any]:
        joint, links = self.joint, self.links
        readings = dict(zip(self.inputs.columns, self.inputs.readings, strict=True))
        return {
            "series": [one.facts_as(name, readings[name]) for name, one in self.each.items()],
            "failures": self.failures,
            "joint": joint
            and {
                "n_regimes": joint.n_regimes,
                "coupling": joint.coupling,
                "loglik": joint.loglik,
                "segments": joint.segments(),
            },
            "links": None if links is None else links[links["p_value"] <= PAPER_P],
            "forecast": self.risk,
        }

    def page(self) -> Page:
        from .panel_page import panel_page

        return panel_page(self)

    @property
    def batch(self) -> Batch:
        return Batch({name: one.selection for name, one in self.each.items()}, self.failures)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """A row per series, from its recommended `model`."""
        rows = [
            one.risk.loc[[one.recommended]].assign(model=one.recommended)
            for one in self.each.values()
        ]
        names = pd.Index(list(self.each), name="series", tupleize_cols=False)
        return pd.concat(rows).set_axis(names)

    @property
    def holdouts(self) -> dict[str, Holdout]:
        return {label_text(name): one.holdout for name, one in self.each.items() if one.holdout}

    def _evidence(self) -> list[str]:
        parts: list[str] = [self.batch.summary(), Summary.of(risk_title(self.horizon), self.risk)]
        if gains := {name: tested.gains for name, tested in self.holdouts.items()}:
            parts.append(Summary.of("The backtests", pd.concat(gains, names=["series"])))
        if (links := self.links) is not None:
            strongest = links.loc[
                links["p_value"] <= PAPER_P, [*_LINK_COLUMNS, "p_value", "q_value"]
            ]
            tables = [strongest.head(_LINKS_SHOWN)] if len(strongest) else []
            parts.append(Summary.of("Whose switches follow whose?", links_verdict(links), *tables))
        return parts


class JointAnalysis(PanelAnalysis):
    """A saved joint fit. Its answers come from the separate fits, if it has kept those."""

    opens = (JointFit,)

    @classmethod
    def updated(cls, saved: JointFit, inputs: Inputs, request: Request) -> PanelAnalysis:
        later, inputs = _to_add(_separate(saved), inputs, request)
        if saved.separate:
            saved = replace(saved, separate=_with_rivals_and_ranges(saved.separate, later, inputs))
        joint = saved.update(later) if later else saved
        batch = _separate(joint)
        panel = cls(joint, _each(batch, inputs, request), batch.failures, joint, inputs=inputs)
        return _with_links(panel, joint.data)


def analyze_panel(
    columns: Mapping[Hashable, pd.Series],
    levels: Sequence[float],
    measures: Mapping[Hashable, pd.Series] | None = None,
    *,
    jointly: bool = False,
    n_jobs: int | None = None,
    **options: Any,
) -> PanelAnalysis:
    """The joint fit has the number of regimes that the median series needs, and at least two."""
    inputs = {n: (x, (measures or {}).get(n)) for n, x in named_columns(dict(columns)).items()}
    effort = sum(len(series) + _EFFORT_PER_SERIES for series, _ in inputs.values())
    with using_spare_cores(effort // _EFFORT_PER_WORKER):
        each, failures = for_each_series(partial(_alone, levels, options), inputs, n_jobs, True)
    batch = Batch({name: one.selection for name, one in each.items()}, failures)
    panel = PanelAnalysis(batch, each, failures, is_fresh=True)
    if len(panel.each) < 2:
        return panel
    if not jointly:
        return _with_links(panel, on_one_calendar({n: f.data for n, f in batch.fits.items()}))
    n_regimes = max(2, round(median(fit.n_regimes for fit in panel.batch.fits.values())))
    shared = {name: options[name] for name in ("order", "random_seed") if name in options}
    joint = fit_joint({n: columns[n] for n in panel.each}, n_regimes, n_jobs=n_jobs, **shared)
    joint = replace(joint, separate=batch)
    return _with_links(replace(panel, result=joint, joint=joint), joint.data)


def _separate(joint: JointFit) -> Batch:
    return joint.separate or Batch(dict(joint.fits), {})


def _to_add(
    batch: Batch, inputs: Inputs, request: Request
) -> tuple[dict[Hashable, pd.Series], Inputs]:
    """`to_add`, or without a file nothing, and the saved series as the inputs."""
    known = {name: fit.data for name, fit in batch.fits.items()}
    if not inputs.columns:
        return {}, inputs._replace(columns=known, readings=[*inputs.readings] * len(known))
    for name in inputs.columns:
        if name not in known and name not in batch.failures:
            warn(f"{name!r} is left out, as {request.model} has no model of it.", DataWarning)
    return to_add(known, inputs, request)


def _with_rivals_and_ranges(
    batch: Batch, later: Mapping[Hashable, pd.Series], inputs: Inputs
) -> Batch:
    """A panel's own update knows nothing of ranges, so series that have them are updated here."""
    each = {name: reopened(own) for name, own in batch.results.items()}
    for name in (name for name in later if name in inputs.ranges):
        each[name] = with_later(each[name], later[name], inputs.ranges[name])
    return Batch({name: as_saved(own) for name, own in each.items()}, batch.failures)


def _each(batch: Batch, inputs: Inputs, request: Request) -> dict[Hashable, SeriesAnalysis]:
    return {
        name: replace(analysis_of(own, request.levels), reading=inputs.columns[name].attrs)
        for name, own in batch.results.items()
    }


def _with_links(panel: PanelAnalysis, table: pd.DataFrame) -> PanelAnalysis:
    """Links come from the separate fits, as coupling would align the switches by itself."""
    try:
        links = relations(panel.batch)
    except InputError as error:
        links = None
        if panel.joint is None:  # which warns of the same
            warn(f"No links are tested. {error}", DataWarning)
    for name, end in (ends := ended_early(table, _STALE_STEPS)).items():
        warn(
            f"{name!r} ends at {end}, well before the others. Its current regime and its risk are "
            "as of then.",
            DataWarning,
        )
    return replace(panel, links=links, calendar=table.index, ended=tuple(ends))


def _alone(
    levels: Sequence[float], options: dict[str, Any], given: tuple[pd.Series, pd.Series | None]
) -> SeriesAnalysis:
    series, measure = given
    return analyze_series(series, levels, measure, n_jobs=1, progressbar=False, **options)
