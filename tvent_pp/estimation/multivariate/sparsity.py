"""Which columns set the regimes apart, and by how much, as the evidence has it.

The regimes differ only in the `active` columns. Given those, the others have one law throughout,
so they cost nothing and say nothing of the path.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..dependence.copula import as_correlation
from ..dependence.regimes import pooled_weight

_STRICTNESS = (1.5, 0.6)  # times BIC's price, which a column's own gain must pass to be tried
_SHAPE_PRIOR = 32.0  # rows' worth of the normal law, in a Dirichlet prior on a histogram
_MEAN_VARIANCES = np.geomspace(1e-5, 1e4, 60)[:, None]  # of the prior, over the pooled variance


class Moments(NamedTuple):
    sizes: np.ndarray  # (regimes,)
    means: np.ndarray  # (regimes, columns)
    scatters: np.ndarray  # (regimes, columns, columns)

    def pooled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The overall mean, the scatter within regimes, and the whole scatter."""
        shares = self.sizes / self.sizes.sum()
        centre, within = shares @ self.means, np.einsum("k,kij->ij", shares, self.scatters)
        apart = self.means - centre
        return centre, within, within + (apart.T * shares) @ apart


class Shrunk(NamedTuple):
    active: np.ndarray
    moments: Moments  # of the active columns
    mean_shares: np.ndarray  # each regime's own mean's weight in its estimate
    strength: float  # the pooled scatter's weight, in rows
    price: float  # in nats: the Occam factor of all that differs
    evidence: float  # over one regime, with the path given


def _column_gains(moments: Moments, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's gain in log-likelihood from its own mean and spread, and each pair's."""
    variances = np.einsum("kii->ki", moments.scatters)
    apart = moments.means - np.average(moments.means, 0, counts)
    own = (counts * np.log(np.average(variances + apart**2, 0, counts) / variances)).sum(axis=0) / 2
    fisher = np.arctanh(as_correlation(moments.scatters).clip(-0.9999, 0.9999))
    shared = (np.minimum(counts[:, :, None], counts[:, None, :]) - 3).clip(1e-9)
    return own, (shared * (fisher - np.average(fisher, 0, shared)) ** 2).sum(axis=0) / 2


def sparse_moments(moments: Moments, counts: np.ndarray) -> tuple[Moments, Shrunk, np.ndarray]:
    """Every column's shrunken moments, how they were shrunk, and each column's gain.

    `counts` are the numbers of values, as (regimes, columns).
    """
    (n_regimes, size), (centre, _, whole) = counts.shape, moments.pooled()
    own, pairs = _column_gains(moments, counts)
    price = (n_regimes - 1) * math.log(moments.sizes.sum()) / 2
    pairs = (pairs - (n_regimes - 1) / 2 - 2 * math.log(size)).clip(0)
    gains = own + pairs.sum(axis=1) / 2
    ranking = np.maximum(own, own / 2 + pairs.max(axis=1))
    tried = {size, *(max(int((ranking > s * price).sum()), 1) for s in _STRICTNESS)}
    order = np.argsort(-ranking, kind="stable")
    best = max((_shrunk(moments, order[:n]) for n in sorted(tried)), key=lambda s: s.evidence)
    active, block = best.active, np.ix_(best.active, best.active)
    loadings = np.linalg.solve(whole[block], whole[active]).T
    means = centre + (best.moments.means - centre[active]) @ loadings.T
    scatters = whole + loadings @ (best.moments.scatters - whole[block]) @ loadings.T
    return Moments(moments.sizes, means, scatters), best, gains * np.isin(range(size), active)


def _shrunk(every: Moments, active: np.ndarray) -> Shrunk:
    """Means are drawn to the overall one, and scatters to a multiple of the pooled one."""
    sizes, size = every.sizes, len(active)
    own = Moments(sizes, every.means[:, active], every.scatters[:, active[:, None], active])
    centre, within, whole = own.pooled()
    whitening, apart = np.linalg.inv(np.linalg.cholesky(within)), own.means - centre
    squares = ((apart @ whitening.T) ** 2).sum(axis=1)
    rows = sizes * size / np.einsum("ij,kij->k", whitening.T @ whitening, own.scatters)
    left = 1 / (1 + _MEAN_VARIANCES * rows)
    occam = size * (np.log(left @ rows / rows.sum()) - np.log(left).sum(axis=1))
    prices = (occam + (left * (1 - left)) @ (rows * squares)) / 2
    best = (prices + left**2 @ (rows * squares) / 2).argmin()
    missed = apart * left[best, :, None]
    scatters = own.scatters + missed[:, :, None] * missed[:, None, :]
    ratios = np.linalg.eigvalsh(whitening @ scatters @ whitening.T)
    scales = ratios.mean(axis=1)
    n_free = size * (size + 1) // 2 - 1
    strength, price, misfit = pooled_weight(ratios / scales[:, None], sizes, n_free)
    shares = (sizes / (sizes + strength))[:, None, None]
    scatters = shares * scatters + (1 - shares) * scales[:, None, None] * within
    price += prices[best] + choice_price(size, every.means.shape[1])
    gain = sizes.sum() * (np.linalg.slogdet(whitening @ whole @ whitening.T)[1] + size) / 2
    gain -= misfit + size * sizes @ np.log(scales) / 2
    shrunk = Moments(sizes, own.means - missed, scatters)
    return Shrunk(active, shrunk, 1 - left[best], strength, price, gain - price)


def choice_price(n_kept: int, n_columns: int) -> float:
    """The nats that say which columns are kept, given how many."""
    return math.log(math.comb(n_columns, int(n_kept)))


def shape_tilts(
    counts: np.ndarray, means: np.ndarray, spreads: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ln(a bin's share / its share under a normal law), and each shape's gain and price.

    This is the MaxEnt correction that gives a column its histogram in a regime. `counts` and the
    tilts are (regimes, columns, bins). A shape that does not pay its price is all zeros.
    """
    below = special.ndtr((edges - means[..., None]) / spreads[..., None])
    shares = np.diff(below, prepend=0, append=1).clip(1e-3)
    prior = _SHAPE_PRIOR * shares
    weight, sizes = prior.sum(axis=2), counts.sum(axis=2)
    tilts = np.log((counts + prior) / (sizes + weight)[..., None] / shares)
    terms = special.gammaln(counts + prior) - special.gammaln(prior) - counts * np.log(shares)
    evidence = terms.sum(axis=2) + special.gammaln(weight) - special.gammaln(weight + sizes)
    gains = (counts * tilts).sum(axis=2)
    prices = gains - evidence + math.log(len(edges))
    kept = gains > prices
    return tilts * kept[..., None], gains * kept, prices * kept
