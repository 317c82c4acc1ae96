"""What the inspector shows of one regime, and of the switches at a segment's ends."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tvent_pp.core.summary import amount, counted
from tvent_pp.models.cycles.description import drawing
from tvent_pp.models.regimes.description import regime_sizes
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.plots.palette import regime_colors

from .component import json_numbers, layer
from .sheet import Block, cards, cell_text, row, table, text

_MOST_SEGMENTS = 200
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_PROB = 0.9
_VISIBLE_RISE = 1.1


def unit_of(series: Any) -> str:
    return "value" if series.name is None else cell_text(series.name)


def volatility_figures(volatility: float, per_year: int | None, units: str = "") -> dict[str, str]:
    figures = {"Volatility": f"{volatility:.3g}{units}"}
    if per_year and per_year > 1:
        figures["Volatility a year"] = amount(volatility * math.sqrt(per_year), units)
    return figures


def density_figure(fit: Fit, regime: int, log: bool, unit: str) -> dict[str, Any]:
    label = "what the forecast misses" if fit.period or fit.autoregression else unit
    density, color = fit.densities[regime], regime_colors(fit.n_regimes)[regime]
    values = fit.innovations[fit.regimes.to_numpy() == regime].dropna().to_numpy()
    mean, std = density.mean(), density.std()
    low, high = mean - 4 * std, mean + 4 * std
    if log and len(values):
        low, high = min(low, values.min()), max(high, values.max())
    low, high = max(low, fit.support[0]), min(high, fit.support[1])
    edges = np.linspace(low, high, int(np.clip(1.5 * math.sqrt(len(values)), 12, 60)) + 1)
    counts = np.histogram(values, edges)[0]
    one_value = 1 / (max(len(values), 1) * (edges[1] - edges[0]))
    grid = np.linspace(low, high, 240)
    fitted = density.pdf(grid)
    gaussian = np.exp(-(((grid - mean) / std) ** 2) / 2) / (std * math.sqrt(2 * math.pi))
    top = float(max(counts.max() * one_value, fitted.max(), gaussian.max()))
    tips = [
        f"{counted(int(count), 'value')} from {left:.3g} to {right:.3g}"
        for count, left, right in zip(counts, edges, edges[1:], strict=False)
    ]
    heights = [min(one_value / 5, top / 100), 2 * top] if log else [0, 1.05 * top]
    return {
        "title": "Density",
        "x": {"label": label, "range": [float(low), float(high)]},
        "y": {"label": "density", "range": json_numbers(heights), "log": log},
        "layers": [
            layer("bars", edges, counts * one_value, color, name="Values", tips=tips, faint=True),
            layer("dashes", grid, gaussian, None, name="Gaussian"),
            layer("line", grid, fitted, color, name="MaxEnt"),
        ],
    }


def upturn_note(fit: Fit, regime: int, figure: dict[str, Any]) -> list[Block]:
    """Why the curve of a `density_figure` rises again in a tail, if it is seen to."""
    curve, (bottom, top) = np.array(figure["layers"][-1]["y"], float), figure["y"]["range"]
    peak, seen = int(curve.argmax()), np.maximum(curve, bottom or top / 300)
    tails = seen[peak::-1], seen[peak:]
    if not any(tail[-1] > _VISIBLE_RISE * tail.min() for tail in tails):
        return []
    lower, upper = fit.support
    words = (
        f"Why the curve turns up at the edge: a density of order {fit.orders[regime]} is the "
        f"exponential of a polynomial, and stops at {lower:.3g} and {upper:.3g}. It matches the "
        "regime's moments, and where a few values lie far out, it does so by rising to meet them. "
        "Read the rise as a heavy tail, and not as a second peak. A lower order lessens it."
    )
    return [text(words)]


def cycle_figure(fit: Fit, regime: int) -> dict[str, Any]:
    """Every regime's typical cycle, and how far this one's values lie from it."""
    drawn, colors = drawing(fit), regime_colors(fit.n_regimes)
    low, high = drawn.means - drawn.spreads, drawn.means + drawn.spreads
    lines = [
        layer("line", drawn.places, mean, color, name=f"Regime {k}")
        for k, (mean, color) in enumerate(zip(drawn.means, colors, strict=True))
    ]
    edges = [layer("dashes", drawn.places, edge[regime], colors[regime]) for edge in (low, high)]
    ticks = {"ticks": [list(tick) for tick in drawn.ticks.items()]} if drawn.ticks else {}
    return {
        "title": f"Typical cycles, and ±1 standard deviation in regime {regime}",
        "x": {"label": drawn.label, "range": json_numbers(drawn.places[[0, -1]])} | ticks,
        "y": {"label": unit_of(fit.data), "range": json_numbers([low.min(), high.max()])},
        "layers": lines + edges,
    }


def durations_figure(fit: Fit, edges: np.ndarray, regime: int, current: int) -> dict[str, Any]:
    """A bar per segment of the regime. `edges` are all segments' starts, and the data's end."""
    every = np.flatnonzero(fit.regimes.to_numpy()[edges[:-1]] == regime)
    skipped = max(len(every) - _MOST_SEGMENTS, 0)
    if current in every[:skipped]:
        skipped = max(int(every.searchsorted(current)) - _MOST_SEGMENTS // 2, 0)
    segments = every[skipped : skipped + _MOST_SEGMENTS]
    lengths, bars = np.diff(edges)[segments], skipped + np.arange(len(segments) + 1) + 0.5
    tips = [
        f"{counted(int(length), 'step')} from {cell_text(start)}"
        for length, start in zip(lengths, fit.data.index[edges[segments]], strict=True)
    ]
    color = regime_colors(fit.n_regimes)[regime]
    ends = json_numbers([bars[0], max(bars[-1], 1.5)])
    return {
        "title": "Durations",
        "x": {"label": "segment of this regime", "range": ends, "whole": True},
        "y": {"label": "steps", "range": [0, 1.05 * int(lengths.max(initial=1))], "whole": True},
        "layers": [
            layer("bars", bars, lengths, color, tips=tips, items=segments.tolist(), current=current)
        ],
    }


def moment_cards(fit: Fit, edges: np.ndarray, regime: int, volatility: dict[str, str]) -> Block:
    density, lengths = (
        fit.densities[regime],
        np.diff(edges)[fit.regimes.to_numpy()[edges[:-1]] == regime],
    )
    return cards(
        {
            **volatility,
            "Mean": f"{fit.means[regime]:.4g}",
            "Skewness": f"{density.skewness():.2f}",
            "Kurtosis (Gaussian: 3)": f"{density.kurtosis():.2f}",
            "Share of values": f"{regime_sizes(fit)[regime] / fit.n_obs:.1%}",
            "Segments": f"{len(lengths):,}",
            "Mean duration": counted(round(lengths.mean()), "step") if len(lengths) else "–",
        }
    )


def coefficient_blocks(fit: Fit, regime: int) -> list[Block]:
    lambdas, (lower, upper) = fit.densities[regime].lambdas, fit.support
    names = [f"λ{power}".translate(_SUBSCRIPTS) for power in range(1, len(lambdas) + 1)]
    return [
        table(["Coefficients", *names], [row(f"order {fit.orders[regime]}", *(lambdas + 0.0))]),
        text(
            f"The density is proportional to exp(−Σ λⱼ uʲ), where u maps [{lower:.3g}, {upper:.3g}]"
            " to [−1, 1].",
            "hint",
        ),
    ]


class Switch(NamedTuple):
    """Positions in the data, and the share of sampled paths that have this switch."""

    lower: int
    upper: int
    probability: float


def switches_by_position(fit: Fit) -> dict[int, Switch]:
    # Labels may repeat, so the intervals are asked for in positions.
    table = replace(fit, data=fit.data.reset_index(drop=True)).switch_intervals(_PROB)
    return {
        int(at): Switch(int(lower), int(upper), float(share))
        for at, lower, upper, share in table[["date", "lower", "upper", "probability"]].to_numpy()
    }


def describe_switch(verb: str, switch: Switch, index: pd.Index) -> str:
    if not switch.probability:
        return f"{verb} at a switch that no sampled path has, so it has no interval."
    return (
        f"{verb} between {cell_text(index[switch.lower])} and {cell_text(index[switch.upper])} "
        f"({_PROB:.0%} interval); {switch.probability:.0%} of sampled paths have this switch."
    )
