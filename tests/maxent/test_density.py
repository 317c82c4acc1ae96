import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import tvent_pp as tv


def integral(function, density):
    """Adaptive quadrature that knows only where the exponent turns."""
    lower, upper = density.support
    turns = np.polynomial.Polynomial(np.r_[0, density.lambdas]).deriv().roots().real
    turns = lower + (np.clip(turns, -1, 1) + 1) * (upper - lower) / 2
    near = turns[:, None] + np.outer([-1, 1], density.std() * 2.0 ** np.arange(-3, 9)).ravel()
    edges = np.unique(np.clip(np.r_[lower, upper, near.ravel()], lower, upper))
    return sum(
        integrate.quad(function, a, b, epsabs=1e-13, epsrel=1e-11)[0]
        for a, b in zip(edges[:-1], edges[1:], strict=True)  # noqa: RUF007
    )


@pytest.mark.parametrize("sd", [0.5, 0.01, 1e-3, 1e-4])
def test_order_two_is_a_truncated_normal(sd):
    mean, support = 0.3, (-1.0, 1.0)
    density = tv.MaxEntDensity.from_lambdas([-mean / sd**2, 0.5 / sd**2], support)
    truth = stats.truncnorm((-1 - mean) / sd, (1 - mean) / sd, mean, sd)
    q = np.array([1e-9, 1e-4, 0.01, 0.3, 0.5, 0.99])
    x = truth.ppf(q)
    np.testing.assert_allclose(density.logpdf(x), truth.logpdf(x), atol=1e-8)
    np.testing.assert_allclose(density.cdf(x), q, rtol=1e-7)
    np.testing.assert_allclose(density.ppf(q), x, atol=1e-7 * sd)
    assert density.mean() == pytest.approx(truth.mean(), abs=1e-8)
    assert density.var() == pytest.approx(truth.var(), rel=1e-7)
    assert density.entropy() == pytest.approx(truth.entropy(), abs=1e-7)


def test_order_one_is_a_truncated_exponential_in_data_units():
    density = tv.MaxEntDensity.from_lambdas([15.0], (10, 20))
    truth = stats.truncexpon(30, 10, 1 / 3)
    x = np.linspace(10, 20, 9)
    np.testing.assert_allclose(density.pdf(x), truth.pdf(x), rtol=1e-10)
    assert density.moment(3) == pytest.approx(truth.moment(3))
    assert density.skewness() == pytest.approx(truth.stats("s"))
    assert density.kurtosis() == pytest.approx(truth.stats("k") + 3)


@pytest.mark.parametrize("order", range(1, 13))
def test_random_coefficients_agree_with_quadrature(order):
    rng = np.random.default_rng(order)
    density = tv.MaxEntDensity.from_lambdas(rng.normal(0, 20, order), (-3, 5))
    assert integral(density.pdf, density) == pytest.approx(1, abs=1e-10)
    assert density.mean() == pytest.approx(integral(lambda x: x * density.pdf(x), density))
    q = rng.random(50)
    np.testing.assert_allclose(density.cdf(density.ppf(q)), q, atol=1e-11)
    assert stats.kstest(density.rvs(4000, rng), density.cdf).pvalue > 1e-4
    cut = density.ppf(0.3)
    below = integrate.quad(
        lambda x: x * density.pdf(x), -3, cut, limit=500, points=[density.ppf(1e-9)]
    )
    assert density.partial_mean(cut) == pytest.approx(below[0], abs=1e-7)


@pytest.mark.parametrize("order", [2, 4, 6, 9, 12])
@pytest.mark.parametrize("tails", [4, 100])
def test_a_regime_a_thousand_times_narrower_than_its_support(order, tails):
    x = 130 + np.random.default_rng(order).standard_t(tails, 2000)
    density = tv.fit(x, 1, order=order, support=(-700, 900)).densities[0]
    assert integral(density.pdf, density) == pytest.approx(1, abs=1e-8)
    assert density.std() == pytest.approx(x.std(), rel=1e-5)


def test_a_narrow_far_bump_is_not_missed():
    # Two wells of equal depth at ±0.9, each 1,000 times narrower than the support.
    density = tv.MaxEntDensity.from_lambdas([0, -2 * 0.81e5, 0, 1e5])
    assert density.cdf(0) == pytest.approx(0.5, abs=1e-9)
    assert np.mean(density.rvs(4000, 0) > 0) == pytest.approx(0.5, abs=0.04)


def test_edges_shapes_and_pickling():
    density = tv.MaxEntDensity.from_lambdas([1, 3], (0, 2))
    assert density.pdf([-1, 3, np.inf]).tolist() == [0, 0, 0]
    assert density.cdf([-np.inf, 0, 2, 9]).tolist() == [0, 0, 1, 1]
    assert density.ppf([0, 1]).tolist() == [0, 2]
    assert np.isnan(density.pdf(np.nan)) and np.isnan(density.cdf(np.nan))
    assert density.rvs((2, 3)).shape == (2, 3) and np.ndim(density.rvs()) == 0
    assert pickle.loads(pickle.dumps(density)) == density


@pytest.mark.parametrize(
    "call",
    [
        lambda: tv.MaxEntDensity.from_lambdas([]),
        lambda: tv.MaxEntDensity.from_lambdas([np.nan]),
        lambda: tv.MaxEntDensity.from_lambdas(np.ones(13)),
        lambda: tv.MaxEntDensity.from_lambdas([1], (2, 1)),
        lambda: tv.MaxEntDensity.from_lambdas([1]).ppf(5),
    ],
)
def test_bad_input(call):
    with pytest.raises(tv.InputError):
        call()
