from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tvent_pp.models.ladder.constants import LadderConstants
from tvent_pp.models.ladder.shape import Core, rung_laws
from tvent_pp.risk.laws import HeavyTail, Normal, SkewedT, StudentTMixture
from tvent_pp.risk.mixture import Mixture
from tvent_pp.risk.sampling import Sampler

CORE = Core(np.array([-0.2, 2.0, 0.3, 0.2]), LadderConstants())
LAWS = [
    Normal(2.0),
    HeavyTail(0.3, 1.5),
    SkewedT(5.0, -0.3),
    SkewedT(30.0, 0.5),
    StudentTMixture(Normal(), 0.2, (0.5, 4.0)),
    rung_laws(CORE, np.array([-1.0]), LadderConstants())[0],
    *(StudentTMixture(part, 0.02) for part in CORE.parts(0.02)),
]


def integral(law, upper, power):
    def height(x):
        return x**power * np.exp(law.logpdf(np.array([x]))[0])

    cuts = [-np.inf, *(cut for cut in (-9.0, 0.0, 9.0) if cut < upper), upper]
    return sum(integrate.quad(height, *ends)[0] for ends in pairwise(cuts))


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_integrals_match_quadrature(law):
    points = np.array([-4.0, -0.2, 1.5])
    np.testing.assert_allclose(law.cdf(points), [integral(law, x, 0) for x in points], atol=1e-7)
    partial_means = [integral(law, x, 1) for x in points]
    np.testing.assert_allclose(law.partial_mean(points), partial_means, atol=1e-7)
    total, mean, square = (integral(law, np.inf, power) for power in range(3))
    assert (total, *law.moments()) == pytest.approx((1, mean, square - mean**2), abs=1e-6)


def test_the_heavy_tail_is_student_s_t_far_out_too():
    x, truth = np.array([-1e9, -700.0, -600.0, 2.0]), stats.t(3, scale=3**-0.5)
    np.testing.assert_allclose(HeavyTail().cdf(x), truth.cdf(x), rtol=1e-8)
    np.testing.assert_allclose(HeavyTail().logpdf(x), truth.logpdf(x))


@pytest.mark.parametrize("level", [1e-8, 0.01, 0.3, 0.5, 0.999])
def test_quantiles_of_a_lopsided_mixture_match_root_finding(level):
    weights, scales = np.array([[0.99, 0.01], [0.5, 0.5]]), np.array([[1e-3, 50.0], [1.0, 1e4]])
    found = Mixture([Normal(), Normal()], weights, scales).ppf(level)
    for row, quantile in enumerate(found):
        truth = optimize.brentq(
            lambda x, row=row: weights[row] @ stats.norm.cdf(x / scales[row]) - level, -1e6, 1e6
        )
        assert quantile == pytest.approx(truth, rel=1e-5, abs=1e-10)


def test_quantiles_hold_when_one_component_is_vastly_wider():
    mixture = Mixture([Normal(), Normal()], np.array([[0.99, 0.01]]), np.array([[1.0, 1e100]]))
    assert mixture.ppf(0.05)[0] == pytest.approx(stats.norm.ppf(0.045 / 0.99))
    assert mixture.ppf(0.001)[0] == pytest.approx(1e100 * stats.norm.ppf(0.1))


def test_the_sampler_inverts_the_distribution():
    uniforms = np.array([1e-6, 0.01, 0.4, 0.99])
    np.testing.assert_allclose(Sampler([Normal()])(0, uniforms), stats.norm.ppf(uniforms), 1e-4)
