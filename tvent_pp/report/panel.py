"""The report on several series."""

import pandas as pd

from ..core.series import label_text
from ..core.summary import counted
from ..evaluation.relations import PAPER_P
from ..models.joint.batch import Batch
from ..models.joint.fit import JointFit
from ..models.regimes.current import likelihood_text
from ..plots.graph import relations
from ..plots.labels import amount, short
from ..plots.palette import regime_colors
from ..plots.regime_map import heat_map, heat_map_size
from .markup import Page, bullets, card, image, section, table
from .overview import PanelOverview
from .risk import RISK_TERMS, chance_text, level_suffixes, risk_columns

_NAMES_SHOWN, _LINKS_SHOWN = 6, 10
_FALSE_DISCOVERIES = 0.05


def panel_page(overview: PanelOverview, units: str) -> Page:
    batch, rows, links = overview.batch, overview.batch.table, overview.links
    live = ~rows.index.isin(overview.ended)
    cards = [_turbulent(rows[live]), _riskiest(overview.risk[live], units), _evidence(batch)]
    sections = [
        section(
            "Regimes over time",
            "A row per series, each fitted on its own, from its calmest regime in blue to its most "
            "turbulent in red. Colours that change together down the page are shared events.",
            _heat_map(batch),
        ),
        _standing(rows, units),
        section(
            "Risk for the next step",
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
    if overview.joint is not None:
        sections.append(_joint(overview.joint))
    if links is not None:
        cards.append(_linked(links))
        sections.append(_links(links))
    if batch.failures:
        reasons = (f"{name}: {reason}" for name, reason in batch.failures.items())
        sections.append(section("Left out", "These could not be fitted.", bullets(reasons)))
    left_out = f" {len(batch.failures):,} more could not be fitted." if batch.failures else ""
    scope = f"{counted(int(rows['values'].sum()), 'value')} in all.{left_out}"
    return Page(f"Volatility regimes of {len(rows):,} series", scope, cards, sections)


def _listing(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def _turbulent(rows: pd.DataFrame) -> str:
    switching = rows[rows["n_regimes"] > 1]
    top = switching[switching["regime"] == switching["n_regimes"] - 1]
    since = [f"{short(name)} since {label_text(start)}" for name, start in top["since"].items()]
    calm = f"In their calmest: {(switching['regime'] == 0).sum():,}."
    return card(
        "Current regimes",
        f"{len(top):,} of {len(rows):,} in their most turbulent regime",
        f"{_listing(since)}. {calm}" if since else calm,
        regime_colors(2)[-1] if since else None,
    )


def _riskiest(risk: pd.DataFrame, units: str) -> str:
    suffix = level_suffixes(risk)[0]
    var = risk[f"var_{suffix}"].sort_values(ascending=float(suffix) <= 50)
    others = [f"{short(name)} {amount(value, units)}" for name, value in var.iloc[1:].items()]
    return card(
        "Largest risk for the next step",
        f"{short(var.index[0])}: {chance_text(suffix, var.iloc[0], units)}",
        f"Then {_listing(others)}." if others else "",
    )


def _evidence(batch: Batch) -> str:
    rows = batch.table
    single = [short(name) for name in rows.index[rows["n_regimes"] == 1]]
    detail = "Persistence was not tested, so fat tails may be passing for regimes."
    if "p_value" in rows and rows["p_value"].notna().all():
        detail = "Each was tested against its own values in shuffled order."
    detail += f" One regime only: {_listing(single)}." if single else ""
    answer = f"{len(rows) - len(single):,} of {len(rows):,} have more than one regime"
    return card("Strength of the evidence", answer, detail)


def _linked(links: pd.DataFrame) -> str:
    firm = links[links["q_value"] <= _FALSE_DISCOVERIES]
    return card(
        "Do their switches line up?",
        f"{counted(len(firm), 'link')} beyond chance" if len(firm) else "No link beyond chance",
        f"Of {counted(len(links), 'test')}, {(links['p_value'] <= PAPER_P).sum():,} reached "
        f"p ≤ {PAPER_P:g}, and {len(firm):,} held at a false discovery rate of "
        f"{_FALSE_DISCOVERIES:.0%}.",
    )


def _heat_map(model: Batch | JointFit) -> str:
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


def _joint(joint: JointFit) -> str:
    pull = (
        f"A series pays {joint.coupling:g} nats a step for differing from all the others, so some "
        "of the agreement here is imposed."
        if joint.coupling
        else "Nothing pulls the series into the same regime."
    )
    shared = f"All series share {counted(joint.n_regimes, 'regime')}, each at its own scale."
    return section("Fitted jointly", f"{shared} {pull}", _heat_map(joint))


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
