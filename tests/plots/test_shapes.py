import numpy as np
import pytest
from scipy import stats

import tvent_pp as tv
from tvent_pp.plots.palette import regime_colors


@pytest.mark.parametrize("log", [False, True])
def test_density_draws_the_law_a_gaussian_and_the_histogram(fit, legend_of, log):
    ax, law = tv.plots.density(fit, 1, log=log), fit.densities[1]
    (maxent, gaussian), bars = ax.lines, ax.patches[0].get_data()
    grid = maxent.get_xdata()
    np.testing.assert_allclose(maxent.get_ydata(), law.pdf(grid))
    np.testing.assert_allclose(gaussian.get_ydata(), stats.norm.pdf(grid, law.mean(), law.std()))
    expected = np.histogram(fit.data[fit.regimes == 1], bars.edges, density=True)[0]
    np.testing.assert_allclose(bars.values, expected)
    assert maxent.get_color() == regime_colors(2)[1]
    assert ax.get_yscale() == ("log" if log else "linear")
    assert legend_of(ax) == ["Data", "MaxEnt", "Gaussian"]


def test_the_log_view_reaches_an_outlier(two_regimes):
    data = two_regimes.copy()
    data.iloc[10] = -40
    ax = tv.plots.density(tv.fit(data, 1, order=2), 0, log=True)
    bars = ax.patches[0].get_data()
    assert bars.edges[0] <= -40 and bars.values[0] > ax.get_ylim()[0]


def test_rounded_data_has_no_empty_bins_between_its_ticks(two_regimes):
    fit = tv.fit(two_regimes.iloc[:250].round(), 1, order=2)
    heights = tv.plots.density(fit, 0).patches[0].get_data().values
    assert np.trim_zeros(heights).all()


def test_qq_keeps_both_tails_whole(fit):
    values = np.sort(fit.data[fit.regimes == 0])
    expected, seen = tv.plots.qq(fit, 0).lines[1].get_data()
    assert seen[:40].tolist() == values[:40].tolist()
    assert seen[-40:].tolist() == values[-40:].tolist()
    shares = (np.searchsorted(values, seen) + 0.5) / len(values)
    np.testing.assert_allclose(fit.densities[0].cdf(expected), shares, atol=1e-7)


def test_the_grid_has_three_views_of_each_regime_visited_or_not(joint, drawn_text):
    figure = tv.plots.densities(joint["calm"])
    assert [ax.get_yscale() for ax in figure.axes] == ["linear", "log", "linear"] * 2
    texts = drawn_text(figure.axes[0])
    assert {"Regime 0: 1,000 values", "Regime 1: never visited"} <= set(texts)
    assert not figure.axes[3].patches


def test_the_l1_path_runs_from_the_fit_along_its_bounds(fit, legend_of):
    ax = tv.plots.l1_path(fit, 1)
    bounds = ax.lines[0].get_xdata()
    lambdas = np.column_stack([line.get_ydata() for line in ax.lines[:4]])
    np.testing.assert_allclose(lambdas[0], fit.lambdas[1], rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(np.nansum(np.abs(lambdas), axis=1), bounds, rtol=1e-4)
    assert np.isnan(lambdas[-1]).sum() == 3
    assert legend_of(ax) == ["λ₁", "λ₂", "λ₃", "λ₄", "This fit"]


def test_an_unvisited_regime_has_no_l1_path(joint):
    with pytest.raises(tv.InputError, match=r"has 0 values.*Choose another regime"):
        tv.plots.l1_path(joint["calm"], 1)


@pytest.mark.parametrize("name", ["density", "qq", "l1_path"])
@pytest.mark.parametrize("regime", [-1, 2, "calm"])
def test_an_unknown_regime_is_refused(fit, name, regime):
    with pytest.raises(tv.InputError, match="regime must be a whole number from 0 to 1"):
        getattr(tv.plots, name)(fit, regime)
