"""How good the engine's fits are, against the paper and the best known optima."""

import warnings

import numpy as np
from harness import INDEXES, paper_series, print_table, reference

import tvent_pp as tv

QUIET = {"progressbar": False}


def index_row(name):
    x, row = paper_series(name)[0], reference().loc[name]
    model = {"n_regimes": row.regimes, "max_switches": row.max_switches, **QUIET}
    logliks = np.array([tv.fit(x, random_seed=seed, **model).loglik for seed in range(10)])
    sparse = tv.select(x, sparsify=True, n_permutations=0, **model).best
    return (
        name,
        f"{abs(tv.fit(x, 1).loglik - row.m_ll_one_regime):.5f}",
        f"{np.sum(logliks >= row.loglik)}",
        f"{np.median(logliks) - row.m_ll_best:+.2f}, {logliks.min() - row.m_ll_best:+.2f}",
        f"{sparse.bic('paper') - row.bic:+.1f}",
        f"{tv.select(x, criterion='bic', **QUIET).best.bic() - row.m_bic_full:+.1f}",
    )


def indexes():
    header = ["Index", "One regime", "Seeds at or above the paper", "Against the best known"]
    print_table([*header, "Sparsified BIC", "Selected BIC"], map(index_row, INDEXES))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.DataWarning)
    indexes()
