"""A portfolio's risk for given weights: along later rows, by asset, and under each regime."""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore
from ...core.arguments import RandomSeed, repeatable_seed, whole_number
from ...core.errors import InputError
from ...core.parallel import one_thread
from ...risk.aggregation import RAREST_LEVEL, Aggregator, Draws, histograms, no_edges
from ...risk.holdings import Weights, as_holdings, with_cash
from ...risk.horizons import origins_of
from ...risk.inputs import as_levels
from ...risk.mixture import column_names, risk_columns
from ...risk.predictions import Predictions
from ..ladder.simulation import LadderWalker
from .inputs import check_simulation
from .margins import run_margins
from .own_past import own_past, past_shares, weighted_sums
from .paths import Drift, JointPaths

if TYPE_CHECKING:
    from .model import Portfolio

_MOST_DRAWN_VALUES = 2**25


class CopulaSimulation:
    """The margins run along `later`, ready to be joined by any correlations.

    A row is forecast from its origin, with the weights held there. Arrays that begin with an axis
    of 2 are for the row's own value, and for the sum from the origin to it.
    """

    def __init__(
        self,
        book: "Portfolio",
        later: pd.DataFrame,
        weights: Weights,
        levels: OneOrMore[float],
        horizon: int = 1,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> None:
        self.levels = as_levels(levels)
        if min(min(self.levels), 1 - max(self.levels)) < RAREST_LEVEL * (1 - 1e-9):
            raise InputError(
                f"A portfolio's levels must stay {RAREST_LEVEL:g} or more away from 0 and 1, as "
                "its risk is simulated."
            )
        self.book, self.later, self.start = book, later, len(book.data)
        self.copula, self.seed = book._copula, repeatable_seed(random_seed)  # noqa: SLF001
        self.origins = origins_of(len(later), horizon)
        self.horizon, self.n_steps = horizon, min(horizon, len(later))
        rates = with_cash(book._rates, weights)  # noqa: SLF001
        held = as_holdings(weights, rates.index, later.index)[self.origins]
        self.weights, self.rates = pd.Series(held[0], rates.index), rates
        self.holdings = held[:, rates.isna()]
        interest = held @ rates.fillna(0).to_numpy()
        self.interest = np.array([interest, interest * (np.arange(len(later)) - self.origins + 1)])
        most = _MOST_DRAWN_VALUES // later.shape[1]
        self.n_draws = 1 << (whole_number("n_draws", n_draws, 1024, most) - 1).bit_length()
        self.n_draws_along = max(self.n_draws // 4, 1024)
        if self.n_steps > 1:
            n_paths = self.n_draws + self.n_draws_along * int(self.origins[-1])
            check_simulation(self.n_draws, n_paths, self.n_steps, self.holdings.any(axis=0).sum())
        self.aggregator = Aggregator(later.shape[1], self.copula.dof, self.n_draws, self.seed)
        n_direct = len(later) if horizon == 1 else 1  # one step needs no paths
        self.quantiles = np.zeros((n_direct, later.shape[1], len(self.aggregator.knot_odds)))
        self.walkers: dict[int, LadderWalker] = {}
        margins = run_margins(book.margins, later, visit=self._keep)
        self.scores = np.vstack([book._scores, margins.scores])  # noqa: SLF001
        spreads = margins.volatilities[self.origins]
        with one_thread():
            self.own = own_past(book, later, self.holdings, spreads, horizon)
        self.is_risky = self.holdings.any(axis=1) & ~self.own.is_zero

    def _keep(self, place: int, predictions: Predictions) -> None:
        if self.holdings[:, place].any():
            direct = predictions.density.take(np.arange(len(self.quantiles)))
            self.quantiles[:, place] = self.aggregator.quantiles(direct)
            if self.n_steps > 1:
                self.walkers[place] = LadderWalker(predictions)

    def along(self) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
        """A forecast's table with its standard errors; and with a horizon, those of the sums."""
        size, kinds = len(self.later), range(min(self.n_steps, 2))
        edges, errors = no_edges(2, size), np.zeros((2, size, 2 * len(self.levels)))
        needed, drift = self.is_risky & (self.own.trust < 1), self.copula.drift(self.n_steps)
        with one_thread():
            for origin, memories in enumerate(self._memories()):
                if needed[origin and origin + self.n_steps - 1]:
                    for row, both in self._draws(origin, memories, drift, not origin):
                        for which in kinds:
                            edges[which, row] = both[which].edges()
                            errors[which, row] = both[which].errors(self.levels)
        trust, observed = self.own.trust[:, None], self._observed()
        edges, errors = edges + trust * (self.own.edges - edges), (1 - trust) * errors
        return [
            (
                self._table(edges[which], observed[which], self.interest[which], self.is_risky),
                pd.DataFrame(errors[which], self.later.index, self._risk_names),
            )
            for which in kinds
        ]

    def contributions(self) -> pd.DataFrame:
        """Of the sum up to the last row."""
        cash = self.weights * self.rates.fillna(0) * self.n_steps
        table = pd.DataFrame({"weight": self.weights, "es": cash, "share": 0.0, "error": 0.0})
        if self.is_risky[-1]:
            draws, hedged = self._last_draws(), self.own.hedged[-1]
            parts, errors = draws.shortfall_parts(self.levels[0])
            edges = draws.edges() + self.own.trust[-1] * (self.own.edges[1, -1] - draws.edges())
            shortfall = self._figures(edges, 0.0)[self._risk_names[1]]
            # What the smoothing and the correction add goes to each series by the size of its part.
            parts += (shortfall - parts.sum()) * np.abs(parts) / np.abs(parts).sum()
            errors *= self.own.trust[-1] < 1  # or else the figure is not drawn
            if hedged:
                shares = past_shares(self.book._risky, self.holdings[0])  # noqa: SLF001
                parts += hedged * (shortfall * shares - parts)
            held = (self.rates.isna() & (self.weights != 0)).to_numpy()
            table.loc[held, "es"], table.loc[held, "error"] = parts, (1 - hedged) * errors
        if total := table["es"].sum():
            table["share"] = table["es"] / total + 0.0
        return table.set_axis(table.index.to_flat_index().rename("series"))

    def under_regimes(self) -> pd.DataFrame:
        """Of the sum up to the last row."""
        own, names = self.own, ["volatility", *self._risk_names]
        chances = self.copula.filtered(self.scores).predicted[self.start]
        edges, errors = np.tile(own.edges[1, -1], (len(chances), 1)), np.zeros(len(chances))
        if self.is_risky[-1] and own.trust[-1] < 1:
            for regime, correlation in enumerate(self.copula.regime_correlations()):
                draws = self._last_draws(correlation)
                edges[regime], errors[regime] = draws.edges(), max(draws.errors(self.levels))
        if own.hedged[-1]:  # the margins' errors are in every regime's figures
            factor = (_width(own.edges[1, -1]) / _width(chances @ edges)) ** own.hedged[-1]
            edges, errors = factor * edges, factor * errors
        table = pd.DataFrame([self._figures(each, self.interest[1, -1])[names] for each in edges])
        table = table.reset_index(drop=True).assign(error=errors).rename_axis("regime")
        table.insert(0, "probability", chances)
        return table

    @property
    def _risk_names(self) -> list[str]:
        return column_names(self.levels)[1 : 1 + 2 * len(self.levels)]

    def _memories(self) -> Iterator[np.ndarray]:
        """At each origin."""
        for _, stack in self.copula.memories_from(self.scores, self.start, self.origins[-1] + 1):
            yield from stack.swapaxes(0, 1)

    def _last_draws(self, correlation: np.ndarray | None = None) -> Draws:
        """Of the sum from the first row to the last, if need be with correlations that stay."""
        if correlation is None:
            memories, drift = next(self._memories()), self.copula.drift(self.n_steps)
        else:
            memories, drift = correlation[None], Drift.of(np.ones(1), np.ones(1), self.n_steps)
        with one_thread():
            return deque(self._draws(0, memories, drift, False), 1)[0][1][1]

    def _draws(
        self, origin: int, memories: np.ndarray, drift: Drift, every_step: bool
    ) -> Iterator[tuple[int, tuple[Draws, Draws]]]:
        """The last row that is forecast from `origin`, or every one; its draws, and the sum's."""
        last = origin + self.n_steps - 1
        weights = self.holdings[last]
        if every_step or self.n_steps == 1:
            correlation = np.tensordot(drift.expected[0], memories, 1)
            draws = self.aggregator.draw(correlation, self.quantiles[origin], weights)
            yield origin, (draws, draws)
        if self.n_steps == 1:
            return
        held, rng = np.flatnonzero(weights), np.random.default_rng([self.seed, origin])
        paths = JointPaths(self.copula.dof, self.n_draws_along if origin else self.n_draws)
        walkers, total = [self.walkers[place] for place in held.tolist()], np.zeros(1)
        steps = paths.steps(walkers, origin, memories[:, held[:, None], held], drift, rng)
        for row, values in enumerate(steps, origin):
            total = total + (parts := values * weights[held, None])
            if row == last or (every_step and row > origin):
                yield row, (Draws.of(parts), Draws.of(total))

    def _observed(self) -> np.ndarray:
        values, observed = self.later.to_numpy(), np.zeros((2, len(self.later)))
        for row, (origin, weights) in enumerate(zip(self.origins, self.holdings, strict=True)):
            sums = weighted_sums(values[origin : row + 1], weights)
            observed[:, row] = sums[-1], sums.sum()
        return observed

    def _table(
        self, edges: np.ndarray, observed: np.ndarray, interest: np.ndarray, is_risky: np.ndarray
    ) -> pd.DataFrame:
        table = pd.DataFrame(0.0, self.later.index[: len(edges)], column_names(self.levels))
        table[["log_score", "pit"]] = np.nan  # a row without risk has no density
        table["observed"] = observed
        if is_risky.any():
            law = histograms(edges[is_risky])
            table[is_risky] = risk_columns(law, observed[is_risky], self.levels)
        table[[*self._risk_names, "observed", "mean"]] += interest[:, None]
        return table

    def _figures(self, edges: np.ndarray, interest: float) -> pd.Series:
        unseen = np.array([np.nan])
        return self._table(edges[None], unseen, np.array([interest]), self.is_risky[-1:]).iloc[0]


def _width(edges: np.ndarray) -> float:
    """Of the middle 96% of a histogram."""
    return float(np.ptp(np.quantile(edges, [0.22, 0.78])))
