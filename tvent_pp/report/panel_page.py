"""The report on several series."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from ..calendars.frequency import frequency_of
from ..core.series import label_text
from ..core.summary import amount, counted
from ..evaluation.relations import PAPER_P
from ..models.joint.batch import Batch
from ..plots.graph import relations
from ..plots.labels import short
from ..plots.regime_map import heat_map, heat_map_size
from .analysis import Page
from .answers import next_steps, risk_columns, risk_terms, yearly_text
from .backtest_section import CHOICE, backtests_section
from .markup import bullets, image, section, table
from .panel_answers import (
    answer_columns,
    key_to,
    last_label,
    links_verdict,
    panel_name,
    shared_step,
)

if TYPE_CHECKING:
    from .panel import PanelAnalysis

_LINKS_SHOWN = 10


def panel_page(panel: "PanelAnalysis") -> Page:
    units = panel.inputs.units
    step, risk, columns = shared_step(panel), panel.risk, answer_columns(panel)
    sections = [
        section(
            "Each series",
            f"The riskiest comes first. The volatility is today's forecast. {key_to(columns)}",
            table(columns),
            folded=False,
        ),
        section(
            "Regimes over time",
            "A row per series, each fitted on its own, from its calmest regime in blue to its most "
            "turbulent in red, with other shades between. Colours that change together down the "
            "page are shared events. Dates are fitted with hindsight, and new data can move the "
            "latest. A gradual series' level above is today's forecast, which reacts sooner.",
            _heat_map(panel.batch),
            folded=False,
        ),
        _regimes(panel, units),
        section(
            f"Risk for {next_steps(step, panel.horizon)}",
            risk_terms(risk, step, panel.horizon),
            table(
                {
                    "Series": map(label_text, risk.index),
                    "After": [label_text(fit.data.index[-1]) for fit in panel.batch.fits.values()],
                    "Model": risk["model"],
                    **risk_columns(risk, units),
                }
            ),
        ),
    ]
    if panel.holdouts:
        sections.append(backtests_section(panel.holdouts, CHOICE * panel.is_fresh))
    if panel.links is not None:
        sections.append(_links(panel.links, step))
    if panel.failures:
        reasons = (f"{name}: {reason}" for name, reason in panel.failures.items())
        sections.append(section("Left out", "These could not be fitted.", bullets(reasons)))
    left_out = f" {len(panel.failures):,} more could not be fitted." if panel.failures else ""
    n_values = sum(fit.n_obs for fit in panel.batch.fits.values())
    return Page(
        f"{panel_name(panel)}: regimes and risk",
        f"{counted(n_values, 'value')} in all, up to {last_label(panel)}.{left_out}",
        sections,
        step,
    )


def _heat_map(model: Batch) -> str:
    size = heat_map_size(len(model.fits))
    return image(
        lambda f: heat_map(model, f.add_subplot()), size, size[1] + 1, "Regimes by series and time"
    )


def _regimes(panel: "PanelAnalysis", units: str) -> str:
    rows = panel.batch.table
    columns: dict[str, Iterable[str]] = {
        "Series": map(label_text, rows.index),
        "Regimes": map(str, rows["n_regimes"]),
        "Timeline ends in": [str(fit.regimes.iloc[-1]) for fit in panel.batch.fits.values()],
        "Likeliest now": map(str, rows["regime"]),
        "Since": map(label_text, rows["since"]),
        "Its volatility": [amount(value, units) for value in rows["volatility"]],
        "Switches": map(str, rows["n_switches"]),
    }
    yearly = [
        yearly_text(volatility, frequency_of(fit.data.index), units)
        for fit, volatility in zip(panel.batch.fits.values(), rows["volatility"], strict=True)
    ]
    if all(yearly):
        columns["Its volatility"] = [
            f"{own} ({year})" for own, year in zip(columns["Its volatility"], yearly, strict=True)
        ]
    if rows["p_value"].notna().all():
        columns["Persistence, p"] = rows["p_value"].map("{:.2g}".format)
    explanation = (
        "Regime 0 is a series' calmest. The date and the average volatility are those of the "
        "likeliest. A small p-value says that its values cluster in time more than they do when "
        "shuffled; 0.01 is the smallest that the test can give."
    )
    return section("The regimes", explanation, table(columns))


def _links(links: pd.DataFrame, step: str) -> str:
    strongest = links[links["p_value"] <= PAPER_P].head(_LINKS_SHOWN)
    moves = {"up": "rises", "down": "falls"}
    columns = {
        heading: [
            f"{short(name)} {moves[jump]}"
            for name, jump in zip(strongest[end], strongest[f"{end}_jump"], strict=True)
        ]
        for heading, end in (("When volatility in", "source"), ("That in", "target"))
    }
    columns[f"{step.capitalize()}s later"] = list(map(str, strongest["lag"]))
    columns["Times seen"] = list(map(str, strongest["both"]))
    columns |= {key[0]: [f"{v:.2g}" for v in strongest[key]] for key in ("p_value", "q_value")}
    return section(
        "Whose switches follow whose",
        f"{links_verdict(links)} A line joins series whose volatility often jumped in the same "
        f"{step}, and an arrow points to one that followed. Among many tests some pass by luck: "
        "trust those with a small q, which allows for their number. A link is not a cause.",
        image(lambda f: relations(links, f.add_subplot()), (6.6, 5.6), 4.6, "The relation graph"),
        table(columns) if len(strongest) else "",
    )
