"""How good the engine's fits are, against the paper, the best known optima and pure noise."""

import sys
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
        f"{tv.select(x, **QUIET).best.bic() - row.m_bic_full:+.1f}",
    )


def indexes():
    header = ["Index", "One regime", "Seeds at or above the paper", "Against the best known"]
    print_table([*header, "Sparsified BIC", "Default BIC"], map(index_row, INDEXES))


def noise_row(name, draw):
    samples = (draw(np.random.default_rng(seed)) for seed in range(100))
    selections = [tv.select(x, **QUIET) for x in samples]
    by_bic = [min(s.candidates, key=lambda fit: fit.bic()).n_regimes == 1 for s in selections]
    return name, sum(s.best.n_regimes == 1 for s in selections), sum(by_bic)


def noise():
    laws = {
        "Normal": lambda rng: rng.standard_normal(2000),
        "t(5)": lambda rng: rng.standard_t(5, 2000),
        "t(3)": lambda rng: rng.standard_t(3, 2000),
    }
    header = ["Noise", "One regime chosen, of 100", "By BIC alone"]
    print_table(header, (noise_row(*law) for law in laws.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.DataWarning)
    for part in [globals()[name] for name in sys.argv[1:]] or [indexes, noise]:
        part()
