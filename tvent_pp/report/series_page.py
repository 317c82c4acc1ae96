"""The report on one series."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..calendars.frequency import frequency_of
from ..calendars.labels import calendar_note
from ..core.series import label_text
from ..core.summary import amount, counted
from ..models.cycles.description import drawing, period_text
from ..models.forecast import forecast_of
from ..models.regimes.current import likelihood_text
from ..models.regimes.description import (
    CRITERIA,
    caveats,
    persistence_verdict,
    regime_table,
    update_note,
)
from ..models.regimes.differences import differences, regime_names
from ..models.regimes.fit import Fit
from ..models.regimes.selection import Selection
from ..plots.candidates import selection as draw_selection
from ..plots.canvas import WIDE, panel
from ..plots.cycles import typical_cycles
from ..plots.labels import legend_below, title
from ..plots.palette import regime_colors
from ..plots.shapes import draw_densities, grid_size
from ..plots.timeline import price, regimes
from .analysis import Page
from .answers import capitalized, next_steps, risk_columns, risk_terms, volatility_text
from .backtest_section import CHOICE, backtest_section
from .last_year import last_year_section
from .markup import element, image, numbers, section, table
from .series_answers import what_drifts

if TYPE_CHECKING:
    from .series import SeriesAnalysis

_SEGMENTS_SHOWN = 8
_LINE = "The line has its regime's colour."
_STROKES = (
    "Each stroke is one value, in its regime's colour. The band is two volatilities either side of "
    "the regime's mean, so about one stroke in twenty should leave it."
)


def series_page(series: "SeriesAnalysis") -> Page:
    fit, units = series.selection.best, series.inputs.units
    name, index = series.name, fit.data.index
    tested, models = series.holdout, f"{series.recommended} and each rival"
    return Page(
        f"{name}: regimes and risk" if name else "Regimes and risk",
        f"{counted(fit.n_obs, 'value')}, {label_text(index[0])} to {label_text(index[-1])}."
        + calendar_note(index),
        [
            _timeline(fit, units, what_drifts(series) == "volatility"),
            *([] if series.noun == "value" else [_last_year(series)]),
            *([_cycles(fit, units)] if fit.period else []),
            _regimes(fit, units),
            _risk(series, units),
            *(
                []
                if tested is None
                else [backtest_section(tested, models, CHOICE * series.is_fresh)]
            ),
            _densities(fit, units),
            _choice(series.selection),
            _rivals(series),
        ],
        frequency_of(index).step,
    )


def _timeline(fit: Fit, units: str, are_levels: bool) -> str:
    has_price, frequency = units == "%", frequency_of(fit.data.index)
    height = WIDE[1] + 1.2 * has_price
    names = [f"volatility {volatility_text(value, frequency, units)}" for value in fit.volatility]
    if not are_levels:
        names = [
            ", ".join([name, *[f"around {amount(mean, units)}"] * ("mean" in differences(fit))])
            + f": {figure}" * (not fit.period)
            for name, mean, figure in zip(regime_names(fit), fit.means, names, strict=True)
        ]
    key = zip(regime_colors(fit.n_regimes), map(capitalized, names), strict=True)
    entries = [(Patch(color=color), name) for color, name in key]

    def draw(figure: Figure) -> None:
        axes = figure.subplots(1 + has_price, squeeze=False)[:, 0]
        title(regimes(fit, axes[-1], units=units), "")
        legend_below(axes[-1], entries)
        if has_price:
            price(fit, panel(axes[0]))
            axes[-1].set_ylabel("Log return (%)")
        counts = counted(fit.n_regimes, "regime"), counted(fit.n_switches, "switch", "switches")
        title(axes[0], ", ".join(counts))

    averages = " A regime's volatility is its long-run average, and today's forecast moves sooner."
    return section(
        "Regimes over time",
        f"{_LINE if fit.adjustment.wanders else _STROKES}{averages * are_levels} Dates are fitted "
        "with hindsight, and new data can move the latest. " + " ".join(update_note(fit)),
        image(draw, (WIDE[0], height), height + 0.25 * fit.n_regimes, "The series by regime"),
        folded=False,
    )


def _last_year(series: "SeriesAnalysis") -> str:
    if series.holdout is not None:
        record = series.tested_models[series.recommended].track_record()
    else:
        own = series.models[series.recommended]
        record = forecast_of(own, own.label, own._in_sample(), own.data, (0.05, 0.01))  # noqa: SLF001
    return last_year_section(record, series.inputs.units, series.holdout is not None)


def _cycles(fit: Fit, units: str) -> str:
    return section(
        "The typical cycle",
        f"Each line is one regime's mean course over {period_text(fit)}.",
        image(lambda f: typical_cycles(drawing(fit), f.add_subplot(), units), WIDE, 3.4, "Cycles"),
        folded=False,
    )


def _regimes(fit: Fit, units: str) -> str:
    rows, segments = regime_table(fit), fit.segments().tail(_SEGMENTS_SHOWN)[::-1]
    steps = f"{frequency_of(fit.data.index).step}s"
    overall = {
        "Regime": [f"{k} ({name})" for k, name in enumerate(regime_names(fit))],
        "Volatility": [amount(value, units) for value in rows["volatility"]],
        "Mean": [amount(value, units) for value in rows["mean"]],
        "Skewness": numbers(rows["skewness"], ".2f"),
        "Kurtosis": rows["kurtosis"].map("{:.2f}".format),
        "Chance now": rows["probability"].map(likelihood_text),
        "Share of time": rows["share"].map("{:.0%}".format),
        "Segments": rows["segments"].map("{:,}".format),
        f"Mean stay, {steps}": rows["mean_length"].map("{:,.0f}".format),
    }
    latest = {
        "Latest segments": [f"Regime {regime}" for regime in segments["regime"]],
        "From": map(label_text, segments["start"]),
        "To": map(label_text, segments["end"]),
        steps.capitalize(): segments["length"].map("{:,}".format),
    }
    return section(
        "The regimes",
        "Regimes are numbered from the calmest. A segment is one unbroken stay in a regime. "
        + " ".join(caveats(fit)),
        table(overall),
        table(latest) if fit.n_switches else "",
    )


def _risk(series: "SeriesAnalysis", units: str) -> str:
    risk, step = series.risk, frequency_of(series.selection.best.data.index).step
    names = [f"{name} (recommended)" if name == series.recommended else name for name in risk.index]
    return section(
        f"Every model's risk for {next_steps(step, series.horizon)}",
        f"{risk_terms(risk, step, series.horizon)} We recommend the ladder, in which volatility "
        "moves between many closely spaced levels, unless the regimes have the lower BIC and the "
        "series shows more than gradual changes of volatility.",
        table({"Model": names, **risk_columns(risk, units)}),
    )


def _densities(fit: Fit, units: str) -> str:
    return section(
        "The shape of each regime",
        "Where the solid MaxEnt curve leaves the dashed Gaussian, a regime is skewed or has other "
        "tails. The second panel magnifies the tails. In the third, points on the diagonal are "
        "values that fall where the density expects them.",
        image(
            lambda f: draw_densities(f, fit, units),
            grid_size(fit),
            grid_size(fit, narrow=True)[1],
            "Each regime's density",
        ),
    )


def _choice(selection: Selection) -> str:
    return section(
        f"Why {counted(selection.best.n_regimes, 'regime')}",
        f"{persistence_verdict(selection)} The score weighs fit against complexity. Lower is "
        "better, and a gap above 10 is strong evidence. "
        f"The ring marks the choice, made by {CRITERIA[selection.criterion]}.",
        image(
            lambda f: draw_selection(selection, f.add_subplot()), (7, 3.4), 3.8, "The candidates"
        ),
    )


def _rivals(series: "SeriesAnalysis") -> str:
    rows = series.comparison
    columns = {
        "Model": rows.index,
        "Log-likelihood": numbers(rows["loglik"], ",.1f"),
        "Parameters": rows["n_params"].map("{:,}".format),
        "BIC": rows["bic"].map("{:,.1f}".format),
        "Above the lowest": rows["delta_bic"].map("{:,.1f}".format),
        "Weight": rows["weight"].map("{:.2f}".format),
        "BIC, paper's count": rows["bic_paper"].map("{:,.1f}".format),
    }
    caveat = "BIC weighs the fit to this data against complexity. It does not test forecasts."
    return section(
        "The fit to the whole series", series.verdict, table(columns), element("p", caveat)
    )
