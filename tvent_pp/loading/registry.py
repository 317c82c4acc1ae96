"""The result types that a file may hold. A file names a key of this table, never a module."""

from functools import cache
from importlib import import_module

# Keys are part of the saved format and never change; a class that moves changes only its value.
TYPES = {
    "Adjustment": "models.regimes.adjustment:Adjustment",
    "Autocorrelation": "evaluation.autocorrelation:Autocorrelation",
    "BaselineConstants": "models.baselines.constants:BaselineConstants",
    "Batch": "models.joint.batch:Batch",
    "BreakRule": "risk.scale_breaks:BreakRule",
    "Copula": "models.portfolio.copula:Copula",
    "Cycle": "models.cycles.cycle:Cycle",
    "CycleFit": "models.cycles.fit:CycleFit",
    "DieboldMariano": "evaluation.diebold_mariano:DieboldMariano",
    "ExtendedGarch": "models.baselines.extended:ExtendedGarch",
    "FilterConstants": "models.regimes.filtering:FilterConstants",
    "Fit": "models.regimes.fit:Fit",
    "Forecast": "models.forecast:Forecast",
    "Garch": "models.baselines.garch:Garch",
    "HiddenMarkov": "models.baselines.hmm:HiddenMarkov",
    "HorizonConstants": "risk.horizons:HorizonConstants",
    "JointFit": "models.joint.fit:JointFit",
    "Ladder": "models.ladder.model:Ladder",
    "LadderConstants": "models.ladder.constants:LadderConstants",
    "MaxEntDensity": "maxent.density:MaxEntDensity",
    "MeasureScreen": "risk.screening:MeasureScreen",
    "Multivariate": "models.multivariate.model:Multivariate",
    "MultivariateLaws": "estimation.multivariate.emission:Laws",
    "MultivariateTransformation": "estimation.multivariate.scores:Transformation",
    "PathResult": "models.path:PathResult",
    "Pml4": "models.baselines.pml4:Pml4",
    "Pool": "evaluation.pooling:Pool",
    "Portfolio": "models.portfolio.model:Portfolio",
    "Regression": "models.regression.model:Regression",
    "RegressionSettings": "models.regression.terms:RegressionSettings",
    "RegressionTerms": "models.regression.terms:Terms",
    "Seasonality": "calendars.seasonality:Seasonality",
    "Selection": "models.regimes.selection:Selection",
    "Settings": "estimation.settings:Settings",
    "SimulationStudy": "study.simulation:SimulationStudy",
    "SwitchingGarch": "models.baselines.switching:SwitchingGarch",
}
_PACKAGE = __name__.partition(".")[0]


@cache
def class_of(name: str) -> type:
    module, _, attribute = TYPES[name].partition(":")
    return getattr(import_module(f"{_PACKAGE}.{module}"), attribute)
