"""The report on several series."""

import pandas as pd

from ..core.series import label_text
from ..core.summary import amount, counted
from ..evaluation.relations import PAPER_P
from ..models.joint.batch import Batch
from ..models.regimes.current import likelihood_text
from ..plots.graph import relations
from ..plots.labels import short
from ..plots.regime_map import heat_map, heat_map_size
from .markup import Page, bullets, card, image, section, table
from .overview import PanelOverview
from .panel_answers import panel_answers, shared_step
from .risk import RISK_TERMS, risk_columns

_LINKS_SHOWN = 10


def panel_page(overview: PanelOverview, units: str) -> Page:
    batch, rows, links = overview.batch, overview.batch.table, overview.links
    step = shared_step(batch)
    cards = [card(*answer) for answer in panel_answers(overview, units)]
    lead = section(
        "Regimes over time",
        "A row per series, each fitted on its own, from its calmest regime in blue to its most "
        "turbulent in red. Colours that change together down the page are shared events.",
        _heat_map(batch),
        folded=False,
    )
    sections = [
        _standing(rows, units),
        section(
            f"Risk for the next {step}",
            f"{RISK_TERMS} Dates ahead do not allow for holidays.",
            table(
                {
                    "Series": map(label_text, overview.risk.index),
                    "For": map(label_text, overview.risk["for"]),
                    **risk_columns(overview.risk, units),
                }
            ),
        ),
    ]
    if links is not None:
        sections.append(_links(links))
    if batch.failures:
        reasons = (f"{name}: {reason}" for name, reason in batch.failures.items())
        sections.append(section("Left out", "These could not be fitted.", bullets(reasons)))
    left_out = f" {len(batch.failures):,} more could not be fitted." if batch.failures else ""
    scope = f"{counted(int(rows['values'].sum()), 'value')} in all.{left_out}"
    return Page(
        f"Volatility regimes of {len(rows):,} series", scope, cards, [lead, *sections], step
    )


def _heat_map(model: Batch) -> str:
    size = heat_map_size(len(model.fits))
    return image(lambda f: heat_map(model, f.add_subplot()), size, "Regimes by series and time")


def _standing(rows: pd.DataFrame, units: str) -> str:
    columns = {
        "Series": map(label_text, rows.index),
        "Regimes": map(str, rows["n_regimes"]),
        "Current regime": map(str, rows["regime"]),
        "Probability": rows["probability"].map(likelihood_text),
        "Since": map(label_text, rows["since"]),
        "Its volatility": [amount(value, units) for value in rows["volatility"]],
        "Switches": map(str, rows["n_switches"]),
    }
    if "p_value" in rows and rows["p_value"].notna().all():
        columns["Persistence, p"] = rows["p_value"].map("{:.2g}".format)
    if "dynamics" in rows:
        columns["Dynamics"] = rows["dynamics"]
    explanation = (
        "Regime 0 is a series' calmest. A small p-value says that its values cluster in time. "
        "Where the dynamics are gradual, regimes describe levels of volatility and are not breaks."
    )
    return section("Where each series stands", explanation, table(columns))


def _links(links: pd.DataFrame) -> str:
    strongest = links[links["p_value"] <= PAPER_P].head(_LINKS_SHOWN)
    moves = {"up": "rises", "down": "falls"}
    columns = {
        heading: [
            f"{short(name)} {moves[jump]}"
            for name, jump in zip(strongest[end], strongest[f"{end}_jump"], strict=True)
        ]
        for heading, end in (("When volatility in", "source"), ("That in", "target"))
    }
    columns["Steps later"] = list(map(str, strongest["lag"]))
    columns["Times seen"] = list(map(str, strongest["both"]))
    columns |= {key[0]: [f"{v:.2g}" for v in strongest[key]] for key in ("p_value", "q_value")}
    return section(
        "Whose switches follow whose",
        "A line joins series whose volatility jumped in the same step more often than chance "
        "explains, and an arrow points to one that followed. Among many tests some pass by luck: "
        "trust those with a small q, which allows for their number. A link is not a cause.",
        image(lambda f: relations(links, f.add_subplot()), (6.6, 5.6), "The relation graph"),
        table(columns) if len(strongest) else "",
    )
