"""Correlation regimes on simulated truth, and the turn of stocks against bonds."""

import sys

import numpy as np
from harness import print_table
from portfolio import panels

import tvent_pp as tv

N_ROWS = 2000


def with_garch(shocks: np.ndarray) -> np.ndarray:
    values, variances = np.empty_like(shocks), np.ones(shocks.shape[1])
    for t, shock in enumerate(shocks):
        values[t] = np.sqrt(variances) * shock
        variances = 0.02 + 0.08 * values[t] ** 2 + 0.9 * variances
    return values


def unit_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def sparse_precision(rng: np.random.Generator, size: int = 10, n_edges: int = 10) -> np.ndarray:
    """Partial correlations of 0.2 to 0.4, of either sign."""
    pairs = np.transpose(np.triu_indices(size, 1))
    while True:
        upper = np.zeros((size, size))
        strengths = rng.uniform(0.2, 0.4, n_edges) * rng.choice([-1, 1], n_edges)
        upper[tuple(rng.choice(pairs, n_edges, replace=False).T)] = strengths
        if np.linalg.eigvalsh(precision := np.eye(size) + upper + upper.T)[0] > 0.1:
            return precision


def two_networks(rng: np.random.Generator, mean_length: int, garch: bool) -> tuple[float, ...]:
    precisions = [sparse_precision(rng) for _ in range(2)]
    roots = np.linalg.cholesky([unit_diagonal(np.linalg.inv(each)) for each in precisions])
    path = np.repeat(np.arange(200) % 2, rng.integers(mean_length // 2, mean_length * 3 // 2, 200))
    path = path[:N_ROWS]
    shocks = (roots[path] @ rng.standard_normal((N_ROWS, 10, 1)))[..., 0]
    book = tv.fit_portfolio(with_garch(shocks) if garch else shocks)
    found, scores = book.regimes.to_numpy(), []
    matches = [np.bincount(found[path == k]).argmax() for k in range(2)]
    for precision, match in zip(precisions, matches, strict=True):
        true, ours = (
            np.triu(each, 1) != 0 for each in (precision, book.partial_correlations[match])
        )
        scores.append(2 * (true & ours).sum() / (true.sum() + ours.sum()))
    wrong = (found != np.array(matches)[path]).mean() if matches[0] != matches[1] else 0.5
    return book.n_regimes == 2, wrong, np.mean(scores)


def constant(rng: np.random.Generator, size: int, dof: float | None) -> bool:
    loadings = rng.uniform(0.3, 0.9, size)
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    shocks = rng.standard_normal((N_ROWS, size)) @ np.linalg.cholesky(correlation).T
    if dof:
        shocks *= np.sqrt((dof - 2) / rng.chisquare(dof, (N_ROWS, 1)))
    return tv.fit_portfolio(with_garch(shocks)).n_regimes == 1


def main() -> None:
    n_samples = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    rngs, rows = np.random.default_rng(n_samples).spawn(n_samples), []
    for length, garch in ((250, False), (250, True), (100, True)):
        two, wrong, f1 = np.mean([two_networks(rng, length, garch) for rng in rngs], axis=0)
        name = f"Segments near {length} days, {'GARCH' if garch else 'constant'} variances"
        rows.append((name, f"{two:.0%}", f"{wrong:.1%}", f"{f1:.2f}"))
    print_table(("Two networks", "Two regimes chosen", "Days misclassified", "F1 of edges"), rows)
    print_table(
        ("Constant correlation", "One regime: Gaussian shocks", "t(6) shocks"),
        (
            (
                f"{size} series",
                *(f"{np.mean([constant(r, size, dof) for r in rngs]):.0%}" for dof in (None, 6)),
            )
            for size in (2, 5, 10)
        ),
    )
    print("", tv.fit_portfolio(panels()["SPY, TLT"]).segments().round({"correlation": 2}), sep="\n")


if __name__ == "__main__":
    main()
