"""All that `tvent-pp analyze` works out for several series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import median
from typing import Any

import pandas as pd

from ..core.errors import DataWarning, InputError, warn
from ..core.panel import ended_early, named_columns
from ..evaluation.relations import relations
from ..models.joint.batch import Batch, for_each_series
from ..models.joint.fit import JointFit
from ..models.joint.fitting import fit_joint
from .overview import Overview, overview

_STALE_STEPS = 10


@dataclass(frozen=True)
class PanelOverview:
    """Every answer comes from `each`, which has what each series would get alone."""

    each: dict[Hashable, Overview]
    failures: dict[Hashable, str]
    joint: JointFit | None = None  # for the exports; None with fewer than two usable series
    links: pd.DataFrame | None = None
    ended: tuple[Hashable, ...] = ()  # series that stop well before the others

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


def panel_overview(
    columns: Mapping[Hashable, pd.Series],
    levels: Sequence[float],
    measures: Mapping[Hashable, pd.Series] | None = None,
    *,
    n_jobs: int | None = None,
    **options: Any,
) -> PanelOverview:
    """The joint fit has the number of regimes that the median series needs, and at least two."""
    inputs = {n: (x, (measures or {}).get(n)) for n, x in named_columns(dict(columns)).items()}
    panel = PanelOverview(*for_each_series(partial(_alone, levels, options), inputs, n_jobs, True))
    if len(panel.each) < 2:
        return panel
    n_regimes = max(2, round(median(fit.n_regimes for fit in panel.batch.fits.values())))
    shared = {name: options[name] for name in ("order", "random_seed") if name in options}
    joint = fit_joint({n: columns[n] for n in panel.each}, n_regimes, n_jobs=n_jobs, **shared)
    return with_joint(panel, replace(joint, separate=panel.batch))


def with_joint(panel: PanelOverview, joint: JointFit) -> PanelOverview:
    """Links come from the separate fits, as coupling would align the switches by itself."""
    try:
        links = relations(panel.batch)
    except InputError:  # no dates in common, of which the joint fit has already warned
        links = None
    for name, end in (ends := ended_early(joint.data, _STALE_STEPS)).items():
        warn(
            f"{name!r} ends at {end}, well before the others. Its current regime and its risk are "
            "as of then.",
            DataWarning,
        )
    return replace(panel, joint=joint, links=links, ended=tuple(ends))


def _alone(
    levels: Sequence[float], options: dict[str, Any], given: tuple[pd.Series, pd.Series | None]
) -> Overview:
    series, measure = given
    return overview(series, levels, measure, n_jobs=1, progressbar=False, **options)
