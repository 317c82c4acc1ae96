"""Portfolio forecasts against multiarch's DCC-t on GJR-t margins, with parameters frozen.

Both are fitted on the first two thirds of each panel. With `--in-sample`, the last third is dropped
first: that is the split to use while changing the model.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from harness import data_folder, print_table
from scipy import stats
from sklearn.covariance import ledoit_wolf

import tvent_pp as tv

YEAR = 252
LEVEL = 0.01


def panels() -> dict[str, pd.DataFrame]:
    def read(name: str) -> pd.DataFrame:
        file = data_folder() / "markets" / "panels" / f"{name}.csv.gz"
        return pd.read_csv(file, index_col=0, parse_dates=True)

    def returns(name: str) -> pd.DataFrame:  # the rival takes no gaps
        return 100 * np.log(read(name).ffill()).diff().dropna()

    funds = returns("etf_multiasset_prices")
    return {
        "SPY, TLT": funds[["SPY", "TLT"]],
        "6 funds": funds[["SPY", "EFA", "GLD", "TLT", "LQD", "DBC"]],
        "10 industries": read("ff10_industry_returns_pct"),
        "20 US stocks": returns("sp500_20_prices"),
        "64 UK stocks": returns("ftse100_prices"),
    }


def portfolios(size: int) -> dict[str, np.ndarray]:
    first = np.arange(size) < size // 2
    halves = np.array([first / first.sum(), ~first / (~first).sum()])
    return {
        "equal": np.full(size, 1 / size),
        "60/40": [0.6, 0.4] @ halves,
        "long-short": [1, -1] @ halves,
    }


class Rival:
    """multiarch's estimates, run along later rows by a recursion that must match its own."""

    def __init__(self, frame: pd.DataFrame, cut: int) -> None:
        import multiarch

        fit = multiarch.DCC(frame[:cut], vol="gjr", dist="t").fit(se=None)
        self.means, *self.garch, _ = np.transpose(fit.uparams)
        a, b, self.dof = fit.corr_params
        self.rates, self.long_run, states = (a, b), fit.Qbar, []
        theirs = np.asarray(fit.conditional_covariance)
        variances, q, covariances = theirs[0].diagonal(), fit.Qbar, []
        for shock in frame.to_numpy() - self.means:
            scales, z = np.sqrt(variances / q.diagonal()), shock / np.sqrt(variances)
            covariances.append(q * np.outer(scales, scales))
            states.append((variances, q))
            q = (1 - a - b) * fit.Qbar + a * np.outer(z, z) + b * q
            variances = self.next_variances(variances, shock)
        np.testing.assert_allclose(covariances[:cut], theirs, rtol=1e-6, atol=1e-9)
        self.covariances, self.states = np.array(covariances[cut:]), states[cut:]
        self.shapes = self.covariances * (self.dof - 2) / self.dof

    def next_variances(self, variances: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        omega, alpha, gamma, beta = self.garch
        return omega + (alpha + gamma * (shocks < 0)) * shocks**2 + beta * variances

    def log_scores(self, values: np.ndarray) -> np.ndarray:
        laws = (stats.multivariate_t(self.means, shape, self.dof) for shape in self.shapes)
        return np.array([law.logpdf(row) for law, row in zip(laws, values, strict=True)])

    def var(self, weights: np.ndarray) -> np.ndarray:
        return stats.t.ppf(
            LEVEL, self.dof, self.means @ weights, np.sqrt(self.shapes @ weights @ weights)
        )


def least_variance(covariances: np.ndarray, values: np.ndarray) -> float:
    weights = np.linalg.solve(covariances, np.ones((*values.shape, 1)))[..., 0]
    return float(((weights * values).sum(axis=1) / weights.sum(axis=1)).var())


def var_record(var: np.ndarray, observed: np.ndarray) -> tuple[float, float, float]:
    """The violation rate, Kupiec's p-value and the mean quantile loss."""
    hits = observed < var
    at_rate, at_level = stats.binom.logpmf(hits.sum(), len(hits), [hits.mean(), LEVEL])
    loss = ((LEVEL - hits) * (observed - var)).mean()
    return hits.mean(), stats.chi2.sf(2 * (at_rate - at_level), 1), loss


def main() -> None:
    warnings.simplefilter("ignore", tv.DataWarning)
    joint, risks = [], []
    for name, frame in panels().items():
        frame = frame[: len(frame) * 2 // 3] if "--in-sample" in sys.argv else frame
        cut, size, started = len(frame) * 2 // 3, frame.shape[1], time.process_time()
        book, rival, later = tv.fit_portfolio(frame[:cut]), Rival(frame, cut), frame[cut:]
        values = later.to_numpy()
        gains = book.log_score(later).to_numpy() - rival.log_scores(values)
        ours = least_variance(book.covariance(later).to_numpy().reshape(-1, size, size), values)
        rolling = [ledoit_wolf(frame[t - YEAR : t].to_numpy())[0] for t in range(cut, len(frame))]
        ratios = [
            ours / least_variance(each, values) for each in (rival.covariances, np.array(rolling))
        ]
        figures = f"{gains.mean():+.3f}", f"{np.median(gains):+.3f}", *(f"{r:.3f}" for r in ratios)
        joint.append((name, len(later), *figures))
        for kind, weights in portfolios(size).items():
            var = book.forecast(later, LEVEL, weights=weights).table["var_1"].to_numpy()
            records = [var_record(each, values @ weights) for each in (var, rival.var(weights))]
            risks.append((f"{name}, {kind}", *records))
        print(f"{name}: {time.process_time() - started:.0f} s", file=sys.stderr)
    header = (
        "Panel",
        "Days",
        "Log score gain",
        "Its median",
        "Variance / DCC-t's",
        "/ Ledoit-Wolf's",
    )
    print_table(header, joint)
    print_table(
        ("Portfolio", "Violations", "Kupiec p", "DCC-t's violations", "Its p", "Loss / DCC-t's"),
        (
            (name, f"{a[0]:.2%}", f"{a[1]:.2f}", f"{b[0]:.2%}", f"{b[1]:.2f}", f"{a[2] / b[2]:.3f}")
            for name, a, b in risks
        ),
    )
    ours, theirs = (np.array([row[side] for row in risks]) for side in (1, 2))
    print(
        f"\nKupiec accepts {(ours[:, 1] >= 0.05).sum()} of {len(risks)}, and "
        f"{(theirs[:, 1] >= 0.05).sum()} of DCC-t's. Mean ratio of quantile losses: "
        f"{(ours[:, 2] / theirs[:, 2]).mean():.3f}."
    )


if __name__ == "__main__":
    main()
