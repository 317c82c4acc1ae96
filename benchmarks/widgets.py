"""How long the widgets keep the kernel busy, from a control's move to its encoded message.

python benchmarks/widgets.py
"""

import asyncio
import json
import statistics
import time
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
from harness import print_table

import tvent_pp as tv
from tvent_pp.widgets import explore

MOVES = (
    ("n_regimes", 3),
    ("order", 4),
    ("switch_cost", 6.0),
    ("n_regimes", 4),
    ("order", 6),
    ("l1_rate", 0.01),
    ("n_regimes", 3),
    ("l1_rate", 0.0),
    ("max_switches", 20),
    ("max_switches", 30),
    ("sigma", 0.02),
)
type Cost = tuple[float, int]  # seconds, and bytes sent to the browser

_sent: list[int] = []


def _encode(_widget: Any, message: Any, buffers: Any = None) -> None:
    _sent.append(len(json.dumps(message)))


def cost(work: Callable[..., object], *arguments: Any) -> Cost:
    _sent.clear()
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started, sum(_sent)


async def refit_costs(view: Any, moves: Iterable[tuple[str, Any]]) -> dict[str, list[Cost]]:
    """Inside an event loop, as in a kernel, where a move first gets a preview."""

    async def redrawn() -> None:
        before = view.inspector.fit
        while view.inspector.fit is before:
            await asyncio.sleep(0.001)

    previews, searches = [], []
    for name, value in moves:
        getattr(view, name).value = value
        _sent.clear()
        started = time.perf_counter()
        await redrawn()
        previews.append((time.perf_counter() - started, sum(_sent)))
        searches.append(cost(getattr, view, "fit"))
    return {"Move a control: redraw": previews, "Then the exact fit": searches}


def costs_of(series: pd.Series, moves: Iterable[tuple[str, Any]]) -> dict[str, list[Cost]]:
    view, size = explore(series), len(series)
    view.auto_order.value, view.n_regimes.value = False, 2  # whichever fit was selected
    costs = asyncio.run(refit_costs(view, moves))
    inspector = view.inspector
    timeline = inspector.timeline
    windows = [(size // 3, size // 3 + size // part) for part in (2, 10, 100)] + [(0, size)]
    costs["Zoom"] = [cost(setattr, timeline, "window", window) for window in windows]
    segments = np.linspace(0, inspector.fit.n_switches - 1, 5).astype(int).tolist()
    costs["Choose a segment"] = [cost(setattr, inspector.segment, "value", s) for s in segments]
    costs["Draw the still image"] = [cost(view._repr_mimebundle_) for _ in range(3)]
    inspector.show_replay.value = True
    days = [size // part for part in (4, 3, 2)]
    costs["Replay a day"] = [cost(setattr, inspector.replay.day, "value", day) for day in days]
    return costs


def million() -> pd.Series:
    rng = np.random.default_rng(0)
    scale = np.repeat(rng.choice([0.6, 1.2, 2.7], 500), 2000)
    minutes = pd.date_range("2020-01-01", periods=len(scale), freq="min")
    return pd.Series(scale * rng.standard_normal(len(scale)), minutes)


def main() -> None:
    ipywidgets.Widget._send = _encode
    sp500 = tv.datasets.load("sp500").iloc[-5000:]
    costs_of(sp500.iloc[-1000:], MOVES)  # compile and load everything
    rows = [
        (
            f"{len(series):,}",
            action,
            len(costs),
            f"{statistics.median(seconds for seconds, _ in costs):.2f}",
            f"{max(seconds for seconds, _ in costs):.2f}",
            round(max(size for _, size in costs) / 1000),
        )
        for series, moves in ((sp500, MOVES), (million(), MOVES[:3]))
        for action, costs in costs_of(series, moves).items()
    ]
    print_table(("Values", "Action", "Times", "Median (s)", "Slowest (s)", "Most sent (kB)"), rows)


if __name__ == "__main__":
    main()
