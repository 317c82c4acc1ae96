"""A portfolio's VaR over one day, the volatility of hedges, and the shortfall over ten days.

Every model is fitted on the first two thirds and frozen. The ten-day periods do not overlap.
Name `one_day`, `hedges` or `ten_days` to run that part alone.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from harness import print_table
from portfolio import Rival, panels, portfolios, var_record

import tvent_pp as tv

DAYS, LEVEL, N_PATHS = 10, 0.025, 4000
RIVALS = "Root of time", "Filtered history", "DCC-t"


def joint_score(var: np.ndarray, es: np.ndarray, observed: np.ndarray) -> float:
    """FZ0, the scale-free joint loss of a VaR and a shortfall. Lower is better."""
    beyond = (var - observed).clip(0)
    return float((var / es - beyond / (LEVEL * es) + np.log(-es) - 1).mean())


def tail(sums: np.ndarray) -> np.ndarray:
    """The VaR and the shortfall of draws along the last axis."""
    worst = np.sort(sums)[..., : round(LEVEL * N_PATHS)]
    return np.array([worst[..., -1], worst.mean(axis=-1)])


def filtered_history(own: pd.Series, cut: int, origins: np.ndarray) -> np.ndarray:
    """GJR on the portfolio's own returns, fed with all of its residuals up to the origin."""
    model, rng, found = arch_model(own, o=1, rescale=False), np.random.default_rng(0), []
    mean, omega, alpha, gamma, beta = params = model.fit(last_obs=cut, disp="off").params
    spreads = model.fix(params).conditional_volatility.to_numpy()
    residuals = (own.to_numpy() - mean) / spreads
    for row in cut + origins:
        variances, sums = spreads[row] ** 2, np.zeros(N_PATHS)
        for _ in range(DAYS):
            shocks = np.sqrt(variances) * rng.choice(residuals[:row], N_PATHS)
            variances = omega + (alpha + gamma * (shocks < 0)) * shocks**2 + beta * variances
            sums += mean + shocks
        found.append(tail(sums))
    return np.transpose(found)


def dcc_sums(rival: Rival, row: int, rng: np.random.Generator) -> np.ndarray:
    """(paths, series). Each path's Q is a shared matrix plus outer products of its own shocks."""
    (variances, shared), (a, b), dof = rival.states[row], rival.rates, rival.dof
    sums, earlier = np.zeros((N_PATHS, len(shared))), []
    for _ in range(DAYS):
        z = rng.standard_normal(sums.shape) @ np.linalg.cholesky(shared).T
        diagonal = shared.diagonal()
        for lag, old in enumerate(reversed(earlier)):
            z += old * (np.sqrt(a * b**lag) * rng.standard_normal((N_PATHS, 1)))
            diagonal = diagonal + a * b**lag * old**2
        earlier.append(z * np.sqrt((dof - 2) / rng.chisquare(dof, (N_PATHS, 1)) / diagonal))
        shocks, shared = np.sqrt(variances) * earlier[-1], (1 - a - b) * rival.long_run + b * shared
        variances, sums = rival.next_variances(variances, shocks), sums + rival.means + shocks
    return sums


def ten_days() -> None:
    rows, hits, rng = [], [], np.random.default_rng(0)
    for name, frame in panels().items():
        cut, mixes = len(frame) * 2 // 3, portfolios(frame.shape[1])
        book, rival, later = tv.fit_portfolio(frame[:cut]), Rival(frame, cut), frame[cut:]
        origins = np.arange(0, len(later) - DAYS + 1, DAYS)
        table = np.array(list(mixes.values()))
        dcc = np.transpose([tail(table @ dcc_sums(rival, row, rng).T) for row in origins])
        for (kind, weights), theirs in zip(mixes.items(), dcc, strict=True):
            dated = pd.DataFrame(0.0, later.index, later.columns)  # so no other day is simulated
            dated.iloc[origins] = weights
            settings = {"weights": dated, "n_draws": 4096}
            one, ten = (
                book.forecast(later, (0.05, LEVEL), horizon=days, **settings).cumulative.table
                for days in (1, DAYS)
            )
            one, ten, names = one.iloc[origins], ten.iloc[origins + DAYS - 1], ["var_2.5", "es_2.5"]
            history = filtered_history(frame @ weights, cut, origins)
            risks = ten[names].T, DAYS**0.5 * one[names].T, history, theirs
            ours, *others = (joint_score(*np.array(r), ten["observed"].to_numpy()) for r in risks)
            hits.append(ten["observed"] < ten["var_5"])
            rows.append((f"{name}, {kind}", hits[-1].mean(), *(np.array(others) - ours)))
            print(*rows[-1], file=sys.stderr)
    rows.append((f"All {sum(map(len, hits)):,} periods", *np.mean([r[1:] for r in rows], axis=0)))
    rows[-1] = (rows[-1][0], pd.concat(hits).mean(), *rows[-1][2:])
    print_table(
        ("Portfolio", "5% VaR broken", *(f"Gain over {name}" for name in RIVALS)),
        ((name, f"{rate:.1%}", *(f"{gain:+.3f}" for gain in gains)) for name, rate, *gains in rows),
    )


def one_day() -> None:
    """The 1% VaR, against that of a ladder that is fitted to the portfolio's own return."""
    rows = []
    for name, frame in panels().items():
        past, later = frame[: len(frame) * 2 // 3], frame[len(frame) * 2 // 3 :]
        book = tv.fit_portfolio(past)
        for kind, weights in portfolios(frame.shape[1]).items():
            ours = book.forecast(later, 0.01, weights=weights, n_draws=1024)
            own = tv.fit_ladder(past @ weights).forecast(later @ weights, 0.01)
            (rate, p, loss), theirs = (
                var_record(*each.table[["var_1", "observed"]].to_numpy().T) for each in (ours, own)
            )
            rows.append((f"{name}, {kind}", f"{rate:.2%}", f"{p:.3f}", f"{loss / theirs[2]:.3f}"))
            print(*rows[-1], file=sys.stderr)
    print_table(("Portfolio", "Violations", "Kupiec p", "Loss / own ladder's"), rows)


def hedges() -> None:
    """A fund is its index plus Gaussian noise, so a hedge's true volatility is known."""
    rows, rng = [], np.random.default_rng(7)
    for name in ("sp500", "nasdaq", "wti"):
        index = tv.datasets.load(name).loc["2004":"2011"]
        for error in (0.02, 0.1, 0.3):
            frame = pd.DataFrame({"index": index, "fund": index + rng.normal(0, error, len(index))})
            book = tv.fit_portfolio(frame.loc[:"2010"], 1)
            daily = book.forecast(frame.loc["2011":], weights=[-1, 1]).table["volatility"] / error
            ten = book.forecast(weights=[-1, 1], horizon=DAYS).cumulative.table["volatility"]
            paths = book.simulate(N_PATHS, random_seed=0) @ [-1, 1]
            ratios = *daily.quantile([0.5, 0, 1]), ten.iloc[-1] / error / DAYS**0.5
            rows.append((name, error, *(f"{r:.2f}" for r in (*ratios, paths.std() / error))))
    print_table(("Index", "Tracking error", "Median", "Least", "Most", "Ten days", "Paths"), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.DataWarning)
    for part in (one_day, hedges, ten_days):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
