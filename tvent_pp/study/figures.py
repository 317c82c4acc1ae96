"""The paper's figures, put together from the package's own."""

from typing import cast

import pandas as pd
from matplotlib.figure import Figure

from .. import plots
from ..models.regimes.fit import Fit
from .empirical import IndexStudy
from .published import MODELS


def paths_and_densities(studies: dict[str, IndexStudy]) -> Figure:
    fits = {name: cast(Fit, study.models[MODELS[0]]) for name, study in studies.items()}
    widest = max(fit.n_regimes for fit in fits.values())
    figure = Figure(figsize=(8 + 3.6 * widest, 3 * len(fits)), layout="constrained")
    grid = figure.add_gridspec(len(fits), widest + 1, width_ratios=[2.2] + [1] * widest)
    for row, fit in enumerate(fits.values()):
        plots.regimes(fit, figure.add_subplot(grid[row, 0]), units="%")
        for regime in range(fit.n_regimes):
            plots.density(fit, regime, figure.add_subplot(grid[row, regime + 1]), units="%")
    return figure


def autocorrelations(studies: dict[str, IndexStudy]) -> Figure:
    figure = Figure(figsize=(14, 3.4 * len(studies)), layout="constrained")
    axes = figure.subplots(len(studies), 2, squeeze=False)
    for (name, study), (left, right) in zip(studies.items(), axes, strict=True):
        plots.autocorrelation_powers(study.autocorrelation, left)
        plots.autocorrelation(study.autocorrelation, right)
        left.set_ylabel(f"{name}\n{left.get_ylabel()}", parse_math=False)
    return figure


def selection_surfaces(studies: dict[str, IndexStudy]) -> Figure:
    figure = Figure(figsize=(14, 2.8 * len(studies)), layout="constrained")
    axes = figure.subplots(len(studies), 2, squeeze=False)
    for (name, study), pair in zip(studies.items(), axes, strict=True):
        for ax, count in zip(pair, ("paper", "full"), strict=True):
            plots.selection(study.grid, ax, count=count)
        pair[0].set_ylabel(f"{name}\n{pair[0].get_ylabel()}", parse_math=False)
    return figure


def relation_network(links: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    plots.relations(links, figure.subplots())
    return figure
