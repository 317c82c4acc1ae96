"""Which kind of analysis some data, or a saved result, gets."""

from typing import Any

from ..core.errors import InputError
from .analysis import Analysis, Inputs, Request
from .features import FeatureAnalysis
from .lone_model import LoneModelAnalysis
from .panel import JointAnalysis, PanelAnalysis
from .portfolio import PortfolioAnalysis
from .regression import RegressionAnalysis
from .series import SeriesAnalysis

# The first that fits is taken.
KINDS: tuple[type[Analysis], ...] = (
    PortfolioAnalysis,
    RegressionAnalysis,
    FeatureAnalysis,
    SeriesAnalysis,
    PanelAnalysis,
    JointAnalysis,
    LoneModelAnalysis,
)


def kind_to_fit(inputs: Inputs, request: Request) -> type[Analysis]:
    kind = next(kind for kind in _asked_for(request) if kind.suits(inputs))
    if kind is PortfolioAnalysis:
        _refuse_segment_flags(request, "a portfolio's regimes, which --weights asks for")
    return kind


def kind_to_update(saved: Any, request: Request) -> type[Analysis]:
    _refuse_segment_flags(request, "a saved model, as --model fits nothing anew")
    asked = _asked_for(request)
    own = next((kind for kind in KINDS if isinstance(saved, kind.opens)), None)
    if own is not None and (own in asked or (own.saves_flag and not asked[0].flag)):
        return own
    if own is not None and own.flag:
        raise InputError(f"{request.model} holds a {own.noun_saved}. Add its --{own.flag}.")
    arguments = f"FILES --{asked[0].flag} ..." if asked[0].flag else "FILE"
    raise InputError(
        f"{request.model} holds a {type(saved).__name__}, not a {asked[0].noun_saved}. Make one "
        f"with tvent-pp analyze {arguments} --save."
    )


def _refuse_segment_flags(request: Request, what: str) -> None:
    if flags := [f"--{name.replace('_', '-')}" for name in request.segment_options]:
        them = "them" if len(flags) > 1 else "it"
        raise InputError(f"{' and '.join(flags)} cannot apply to {what}. Leave {them} out.")


def _asked_for(request: Request) -> list[type[Analysis]]:
    """The kinds whose flag was given, or else those that need none."""
    flagged = [kind for kind in KINDS if kind.flag and getattr(request, kind.flag) is not None]
    return flagged or [kind for kind in KINDS if kind.flag is None]
