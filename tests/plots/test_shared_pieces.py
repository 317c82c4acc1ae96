"""The palette and the downsampling, which the widgets use too."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from tvent_pp.core.limits import MAX_REGIMES
from tvent_pp.plots.downsampling import min_max_positions
from tvent_pp.plots.palette import MODEL_COLORS, regime_colors

# Viénot, Brettel and Mollon's projections of linear RGB.
DICHROMATS = {
    "protan": [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
    "deutan": [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
}


def linear(color):
    return np.array(to_rgb(color)) ** 2.2


def test_neither_imports_matplotlib():
    code = (
        "import sys, tvent_pp.plots.palette, tvent_pp.plots.downsampling;"
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("n_regimes", [2, 3, 4, 5, 8, MAX_REGIMES])
def test_regimes_have_their_own_colours_between_the_same_ends(n_regimes):
    colors = regime_colors(n_regimes)
    assert len(set(colors)) == n_regimes
    assert [colors[0], colors[-1]] == regime_colors(2)


@pytest.mark.parametrize("vision", DICHROMATS)
def test_five_regimes_stay_apart_without_red_or_green(vision):
    seen = [(DICHROMATS[vision] @ linear(c)).clip(0) ** (1 / 2.2) for c in regime_colors(5)]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 0.15


def test_colours_show_on_white_and_on_a_dark_theme():
    for color in (*regime_colors(5), *MODEL_COLORS):
        light = linear(color) @ [0.2126, 0.7152, 0.0722] + 0.05
        assert 1.05 / light > 1.8
        assert light / (linear("#111111")[0] + 0.05) > 3


@pytest.mark.parametrize("size", [201, 1000, 1003, 1_000_000])
def test_every_buckets_extremes_are_kept(size):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(size) < 0.1, np.nan, rng.standard_normal(size))
    kept, width = min_max_positions(values, 100), -(-size // 100)
    assert len(kept) <= 202 and (np.diff(kept) > 0).all()
    assert (kept[0], kept[-1]) == (0, size - 1)
    for start in range(0, size, width):
        bucket = values[start : start + width]
        if not np.isnan(bucket).all():
            assert {start + np.nanargmin(bucket), start + np.nanargmax(bucket)} <= set(kept)


def test_a_long_gap_stays_a_gap():
    values = np.r_[np.ones(400), np.full(200, np.nan), np.ones(400)]
    assert np.isnan(values[min_max_positions(values, 10)]).sum() == 2


@pytest.mark.parametrize("size", [0, 1, 20])
def test_a_short_series_is_kept_whole(size):
    assert min_max_positions(np.zeros(size), 10).tolist() == list(range(size))
