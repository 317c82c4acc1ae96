"""The answers on several series, all from each series' own fit."""

import pandas as pd

from ..core.series import label_text
from ..core.summary import abridged, amount, counted
from ..evaluation.relations import PAPER_P
from ..models.joint.batch import Batch
from .answers import Answer
from .overview import PanelOverview
from .pace import pace_of
from .risk import chance_text, level_suffixes

_NAMES_SHOWN = 6
_FALSE_DISCOVERIES = 0.05


def panel_answers(overview: PanelOverview, units: str) -> list[Answer]:
    batch, rows = overview.batch, overview.batch.table
    live = ~rows.index.isin(overview.ended)
    step = shared_step(batch)
    found = [_turbulent(rows[live]), _evidence(batch), _riskiest(overview.risk[live], step, units)]
    return found if overview.links is None else [*found, _linked(overview.links)]


def shared_step(batch: Batch) -> str:
    steps = {pace_of(fit.data.index).step for fit in batch.fits.values()}
    return steps.pop() if len(steps) == 1 else "step"


def _turbulent(rows: pd.DataFrame) -> Answer:
    switching = rows[rows["n_regimes"] > 1]
    top = switching[switching["regime"] == switching["n_regimes"] - 1]
    since = [
        f"{label_text(name)} since {label_text(start)}" for name, start in top["since"].items()
    ]
    calm = f"In their calmest: {(switching['regime'] == 0).sum():,}."
    return Answer(
        "Current regimes",
        f"{len(top):,} of {len(rows):,} in their most turbulent regime",
        f"{abridged(since, _NAMES_SHOWN)}. {calm}" if since else calm,
        (1, 2) if since else None,
    )


def _riskiest(risk: pd.DataFrame, step: str, units: str) -> Answer:
    suffix = level_suffixes(risk)[0]
    var = risk[f"var_{suffix}"].sort_values(ascending=float(suffix) <= 50)
    others = [f"{label_text(name)} {amount(value, units)}" for name, value in var.iloc[1:].items()]
    then = f"Then {abridged(others, _NAMES_SHOWN)}. " if others else ""
    return Answer(
        f"Largest risk for the next {step}",
        f"{label_text(var.index[0])}: {chance_text(suffix, var.iloc[0], units)}",
        f"{then}This comes from each series' regimes.",
    )


def _evidence(batch: Batch) -> Answer:
    rows = batch.table
    single = [label_text(name) for name in rows.index[rows["n_regimes"] == 1]]
    detail = "Persistence was not tested, so fat tails may be passing for regimes."
    if "p_value" in rows and rows["p_value"].notna().all():
        detail = "Each was tested against its own values in shuffled order."
    if "dynamics" in rows and (gradual := int((rows["dynamics"] == "gradual").sum())):
        detail += f" In {gradual:,}, volatility moves gradually: regimes are levels, not breaks."
    detail += f" One regime only: {abridged(single, _NAMES_SHOWN)}." if single else ""
    answer = f"{len(rows) - len(single):,} of {len(rows):,} have more than one regime"
    return Answer("Strength of the evidence", answer, detail)


def _linked(links: pd.DataFrame) -> Answer:
    firm = links[links["q_value"] <= _FALSE_DISCOVERIES]
    return Answer(
        "Do their switches line up?",
        f"{counted(len(firm), 'link')} beyond chance" if len(firm) else "No link beyond chance",
        f"Of {counted(len(links), 'test')}, {(links['p_value'] <= PAPER_P).sum():,} reached "
        f"p ≤ {PAPER_P:g}, and {len(firm):,} held at a false discovery rate of "
        f"{_FALSE_DISCOVERIES:.0%}.",
    )
