"""The processor time of a portfolio's fit, against multiarch's DCC-t and against its own size."""

import resource
import time
from collections.abc import Callable

import numpy as np
from harness import print_table, seconds
from portfolio import panels
from portfolio_regimes import with_garch

import tvent_pp as tv


def cpu(work: Callable[[], object], repeats: int = 1) -> float:
    return seconds(work, repeats, time.process_time)


def market(size: int, n_rows: int = 2500) -> np.ndarray:
    """A market factor whose strength switches, ten sectors, and t(8) shocks."""
    rng = np.random.default_rng(0)
    strength = np.where(np.arange(n_rows) // 250 % 2, 1.0, 0.5)[:, None]
    common = strength * rng.standard_normal((n_rows, 1)) * rng.uniform(0.6, 1.2, size)
    sectors = 0.5 * rng.standard_normal((n_rows, 10))[:, np.arange(size) % 10]
    shocks = common + sectors + rng.standard_t(8, (n_rows, size))
    return with_garch(shocks / np.sqrt(1.6 + 0.85 * strength**2))


def main() -> None:
    import multiarch

    stocks = panels()["20 US stocks"]
    stocks = stocks[: len(stocks) * 2 // 3]
    rival = multiarch.DCC(stocks, vol="gjr", dist="t")
    ours = cpu(lambda: tv.fit_portfolio(stocks), 3)
    book = tv.fit_portfolio(stocks)
    ahead = cpu(lambda: book.forecast(horizon=10), 3)
    margins = cpu(lambda: [tv.fit_ladder(column) for _, column in stocks.items()], 2)
    bare, default = cpu(lambda: rival.fit(se=None), 3), cpu(rival.fit)
    small, large = market(20), market(200)
    few, many = cpu(lambda: tv.fit_portfolio(small), 2), cpu(lambda: tv.fit_portfolio(large))
    print_table(
        ("Fit", "Seconds", "Against", "Ratio"),
        (
            (name, f"{took:.1f}", against, f"{took / other:.2f}")
            for name, took, against, other in (
                ("20 US stocks", ours, "multiarch's `fit()`", default),
                ("20 US stocks", ours, "multiarch's `fit(se=None)`", bare),
                ("Their 20 ladders alone", margins, "multiarch's `fit(se=None)`", bare),
                ("Their ten-day forecast", ahead, "Their fit", ours),
                ("200 simulated series of 2,500 days", many, "20 of them", few),
            )
        ),
    )
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main()
