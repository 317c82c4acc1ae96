"""`tv.compare` on other people's traces, against likelihoods maximised by SciPy."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import tvent_pp as tv


def trace_of(y, loglik, **draws):
    def group(variables):
        return xr.Dataset(
            {
                name: (
                    ("chain", "draw", f"{name}_dim")[: values.ndim + 1],
                    values.reshape(2, -1, *values.shape[1:]),
                )
                for name, values in variables.items()
            }
        )

    groups = {"posterior": group(draws), "log_likelihood": group({"y": loglik})}
    return xr.DataTree.from_dict(groups | {"observed_data": xr.Dataset({"y": ("y_dim", y)})})


def regression(n_slopes, seed=0):
    """Exact posterior draws under a flat prior, with derived variables, and the exact BIC."""
    rng, size = np.random.default_rng(seed), 400
    design = np.c_[np.ones(size), 3 + rng.standard_normal((size, n_slopes))]
    y = design @ rng.standard_normal(n_slopes + 1) + rng.standard_normal(size)
    best, (squares,) = np.linalg.lstsq(design, y)[:2]
    sigma = np.sqrt(squares / rng.chisquare(size - n_slopes - 1, 2000))
    noise = rng.multivariate_normal(0 * best, np.linalg.inv(design.T @ design), 2000)
    beta = best + sigma[:, None] * noise
    derived = {"mu": beta @ design.T, "precision": sigma**-2, "sharpe": beta[:, 0] / sigma}
    loglik = stats.norm.logpdf(y, derived["mu"], sigma[:, None])
    highest = stats.norm.logpdf(y, design @ best, np.sqrt(squares / size)).sum()
    bic = (n_slopes + 2) * np.log(size) - 2 * highest
    return trace_of(y, loglik, **derived, beta=beta, sigma=sigma), bic


@pytest.mark.parametrize("n_slopes", [0, 1, 4, 15])
def test_regressions_have_their_exact_count_and_bic(n_slopes):
    for seed in range(3):
        trace, bic = regression(n_slopes, seed)
        row = tv.compare({"mine": trace}).iloc[0]
        assert row["n_params"] == n_slopes + 2
        assert row["bic"] == pytest.approx(bic, abs=1)


def test_it_stands_beside_our_models_and_takes_the_users_count():
    trace, _ = regression(0)
    y = trace["observed_data"]["y"].to_numpy()
    models = {"mine": trace, "ours": tv.fit(y, 1, order=2, support=(-20, 20), n_starts=1)}
    assert tv.compare(models)["delta_bic"].max() < 0.3  # both are the Normal
    assert tv.compare(models, n_params={"mine": 5})["n_params"].to_dict() == {"ours": 2, "mine": 5}
    for counts, message in [({"ours": 3}, "its own"), ({"x": 1}, "among"), ({"mine": -1}, "mine")]:
        with pytest.raises(tv.InputError, match=message):
            tv.compare(models, n_params=counts)
    with pytest.raises(tv.InputError, match="different data"):
        tv.compare(models | {"other": regression(0, seed=1)[0]})


@pytest.mark.parametrize("n_groups", [8, 200])
def test_a_hierarchical_model_gets_a_warning(n_groups):
    rng = np.random.default_rng(0)
    y = rng.normal(0, 2**0.5, n_groups)
    centre = rng.normal(y.mean(), (2 / n_groups) ** 0.5, 2000)
    effects = rng.normal((y + centre[:, None]) / 2, 0.5**0.5)
    trace = trace_of(y, stats.norm.logpdf(y, effects), centre=centre, effects=effects)
    with pytest.warns(tv.TVEntropyWarning, match="hierarchical or latent"):
        assert tv.compare({"mine": trace})["n_params"].item() <= n_groups + 1


def test_chains_that_disagree_get_a_warning():
    trace, _ = regression(0)
    trace["log_likelihood"]["y"].values[0] -= 0.1
    with pytest.warns(tv.TVEntropyWarning, match="not mixed"):
        tv.compare({"mine": trace})


def test_incomplete_traces_are_refused_with_the_remedy():
    trace, _ = regression(0)
    with pytest.raises(tv.InputError, match=r"pm\.compute_log_likelihood"):
        tv.compare({"mine": trace.drop_nodes("log_likelihood")})
    with pytest.raises(tv.InputError, match="at least 100"):
        tv.compare({"mine": trace.isel(draw=slice(10))})
    trace["log_likelihood"]["y"].values[0, 0, 0] = np.nan
    with pytest.raises(tv.InputError, match="not finite"):
        tv.compare({"mine": trace})


@pytest.mark.slow
def test_a_student_t_sampled_by_pymc():
    y = stats.t(4, 0.1, 1.3).rvs(600, np.random.default_rng(0))
    with pm.Model():
        nu, scale = pm.Gamma("nu", 2, 0.1), pm.HalfNormal("scale", 5)
        pm.Deterministic("kurtosis_proxy", scale / nu)
        pm.StudentT("y", nu, mu=pm.Normal("mu", 0, 5), sigma=scale, observed=y)
        trace = pm.sample(500, tune=300, chains=2, cores=1, random_seed=0, progressbar=False)
        pm.compute_log_likelihood(trace, progressbar=False)
    exact = 3 * np.log(600) - 2 * stats.t.logpdf(y, *stats.t.fit(y)).sum()
    assert tv.compare({"t": trace})["bic"].item() == pytest.approx(exact, abs=1)
