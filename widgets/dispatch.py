"""`explore`: which view suits what."""

from collections.abc import Mapping
from os import PathLike
from types import EllipsisType
from typing import Any

import numpy as np
import pandas as pd

from tvent_pp.core.annotations import PanelLike, SeriesLike
from tvent_pp.core.errors import InputError
from tvent_pp.models.forecast import Forecast
from tvent_pp.models.joint.batch import Batch
from tvent_pp.models.joint.fit import JointFit
from tvent_pp.models.joint.fitting import fit_joint
from tvent_pp.models.model import Model
from tvent_pp.models.multivariate.model import Multivariate
from tvent_pp.models.portfolio.model import Portfolio
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.models.regimes.selection import Selection
from tvent_pp.models.regression.model import Regression
from tvent_pp.models.result import Result

from .features import FeatureView
from .file import FileView
from .inspector import Inspector
from .live import LiveRefit
from .panel import Panel
from .portfolio import PortfolioView
from .regression import RegressionView
from .risk import Risk
from .selection import SelectionExplorer
from .view import View


def explore(
    subject: SeriesLike
    | PanelLike
    | Result
    | Mapping[Any, Result]
    | str
    | PathLike[str]
    | EllipsisType = ...,
    *,
    new_data: SeriesLike | PanelLike | None = None,
) -> View:
    """An interactive view for Jupyter. Its `fit` attribute is the fit that it shows.

    Parameters
    ----------
    subject : data, a result or a file's path, optional
        A path opens that file on its report's four answers; nothing at all offers an upload.
        One series of returns opens the live refit, at the fit that `tv.select` chooses; a fit, the
        regime inspector; a selection, the selection explorer; a forecast, a baseline, a ladder, or
        a dict of models or forecasts, the risk view; a joint fit, a batch, a dict of fits of
        different series, or a table of returns, the panel; a portfolio, its correlation regimes
        with weights to edit; a regression, its terms through time; a model of features, each
        feature over the regimes.
    new_data : array, list, Series or one-column DataFrame, optional
        Values that follow the fitted ones, to backtest models along in the risk view. Without them,
        it refits each model on the first three quarters of its data and tests on the rest. For a
        portfolio, a table of later rows to backtest the weights along.

    Returns
    -------
    View
        An ipywidgets box, which Jupyter shows when it ends a cell. A saved or exported notebook
        has a picture of it as it was then.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> from tvent_pp.widgets import explore
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> fit = tv.fit(x, n_regimes=2, order=4)
    >>> view = explore(fit)
    >>> view.fit == fit
    True
    >>> view.close()
    """
    if isinstance(subject, str | PathLike | EllipsisType):
        _refuse_new_data(new_data)
        return FileView(None if isinstance(subject, EllipsisType) else subject)
    if isinstance(subject, Mapping) and not hasattr(subject, "children"):
        return _explore_named(subject, new_data)
    if isinstance(subject, Portfolio):
        return PortfolioView(subject, new_data)
    if isinstance(subject, Selection) and new_data is not None:
        subject = subject.best
    if isinstance(subject, Regression) and new_data is None:
        return RegressionView(subject)
    if isinstance(subject, Fit) and new_data is None:
        return Inspector(subject)
    if isinstance(subject, Model | Forecast):
        return Risk({subject.label: subject}, new_data)
    _refuse_new_data(new_data)
    if isinstance(subject, Selection):
        return SelectionExplorer(subject)
    if isinstance(subject, Multivariate):
        return FeatureView(subject)
    if isinstance(subject, JointFit | Batch):
        return Panel(subject)
    if isinstance(subject, Result | Mapping):
        raise InputError(
            f"explore has no view of a {type(subject).__name__}. Pass returns, a fit, a selection, "
            "a model, a forecast, a joint fit, a batch or a portfolio."
        )
    if (
        isinstance(subject, pd.DataFrame | np.ndarray)
        and subject.ndim == 2
        and subject.shape[1] > 1
    ):
        return Panel(fit_joint(subject))
    return LiveRefit(subject)


def _explore_named(named: Mapping[Any, Any], new_data: Any) -> View:
    if not named:
        raise InputError('The dict is empty. Give names and models, as in {"tv": fit, "gjr": gjr}.')
    if not any(isinstance(value, Result) for value in named.values()):
        _refuse_new_data(new_data)
        return LiveRefit(*named.values()) if len(named) == 1 else Panel(fit_joint(named))
    results = {name: r.best if isinstance(r, Selection) else r for name, r in named.items()}
    for name, result in results.items():
        if not isinstance(result, Model | Forecast):
            raise InputError(
                f"{name!r} is a {type(result).__name__}. A dict must hold only series of returns, "
                "or only models and forecasts of one series each."
            )
    if new_data is None and _are_fits_of_different_series(list(results.values())):
        return Panel(results)
    return Risk(results, new_data)


def _are_fits_of_different_series(results: list[Any]) -> bool:
    if not all(isinstance(result, Fit) for result in results):
        return False
    first = results[0].data.dropna()
    return not all(np.array_equal(first, fit.data.dropna()) for fit in results[1:])


def _refuse_new_data(new_data: Any) -> None:
    if new_data is not None:
        raise InputError(
            "new_data is for backtesting a fitted model of one series, or a dict of them. "
            "Fit first, or leave it out."
        )
