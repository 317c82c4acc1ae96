"""What every kind of result gives to the command, the report and the upload widget."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from ..core.errors import InputError
from ..evaluation.calibration import Health, health
from ..models.model import Model
from ..models.result import Result
from .answers import Answer

NO_HORIZON = (
    "A regression would need its regressors' later values, and a model of features forecasts no "
    "risk. Leave --horizon out."
)


class Inputs(NamedTuple):
    """The data. A saved model that is given no file has no `columns`."""

    columns: Mapping[Hashable, pd.Series] = {}
    readings: Sequence[str] = ()  # a line per series on how it was read
    units: str = ""  # "%" for the returns of prices, and "" where they are unknown
    ranges: Mapping[Hashable, pd.Series] = {}  # of each series whose file has its highs and lows
    new_rows: int | None = None  # how many a saved model had not seen, where dates tell


class Request(NamedTuple):
    """What the user asked for. All but the last two fields are flags of the command."""

    levels: tuple[float, ...] = (0.05, 0.01)
    order: int | str = "auto"
    seed: int = 0
    jobs: int | None = None
    weights: Mapping[str, float] | None = None
    on: Sequence[str] | None = None
    features: bool | None = None
    min_length: int | None = None
    n_breaks: int | None = None
    horizon: int | None = None
    model: str | None = None
    only_new: bool = False
    exports: bool = False  # whether `json`, `tables` or `result` will be asked for
    note: Callable[[str], None] = lambda _: None  # tells the user what is no warning

    @property
    def fit_options(self) -> dict[str, Any]:
        options = {"order": self.order, "random_seed": self.seed, "n_jobs": self.jobs}
        return options | self.segment_options

    @property
    def segment_options(self) -> dict[str, Any]:
        """Those of `min_length` and `n_breaks` that were given."""
        options = {"min_length": self.min_length, "n_breaks": self.n_breaks}
        return {name: value for name, value in options.items() if value is not None}


class Page(NamedTuple):
    """`title` and `scope` are plain text; the sections are HTML."""

    title: str
    scope: str
    sections: list[str]
    step: str = "step"  # empty where no risk is given


@dataclass(frozen=True)
class Analysis(ABC):
    """All that is worked out for one kind of result. `kinds.py` lists the kinds."""

    result: Result  # what `--save` writes
    _: KW_ONLY
    inputs: Inputs = Inputs()  # noqa: RUF009
    is_fresh: bool = False  # fitted just now, and not loaded
    horizon: int = 1  # the risk is that of the sum of so many steps

    flag: ClassVar[str | None] = None  # the field of `Request` that asks for this kind
    saves_flag: ClassVar[bool] = False  # whether its saved file holds what the flag said
    noun_saved: ClassVar[str] = "model"  # what an error calls its saved file
    opens: ClassVar[tuple[type, ...]]  # the saved results that `updated` takes
    has_page: ClassVar[bool] = True
    table_names: ClassVar[tuple[str, ...]] = ("regimes", "segments", "forecast", "links")

    @classmethod
    def suits(cls, inputs: Inputs) -> bool:
        """Whether `fitted` is for such data, where kinds share a flag."""
        return True

    @classmethod
    def fitted(cls, inputs: Inputs, request: Request) -> "Analysis":
        raise NotImplementedError

    @classmethod
    def columns_of(cls, saved: Any) -> list[str]:
        """Those that `updated` needs from one file, where the user need not name them."""
        return []

    @classmethod
    @abstractmethod
    def updated(cls, saved: Any, inputs: Inputs, request: Request) -> "Analysis":
        """Of a saved result, with the input's new rows added and nothing refitted."""

    def over(self, horizon: int, levels: Sequence[float]) -> "Analysis":
        """This analysis, with the risk of the sum of the next `horizon` steps."""
        raise InputError(f"--horizon cannot apply to this {self.noun_saved}. {NO_HORIZON}")

    def answers(self) -> list[Answer]:
        """The four questions, answered in words."""
        return []

    @abstractmethod
    def text(self, verbose: bool) -> str:
        """For the terminal."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Some or all of `table_names`."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """This kind's own keys of `json`."""

    def page(self) -> Page:
        """What the report shows around the answers."""
        raise NotImplementedError

    @property
    def models_by_series(self) -> dict[Hashable, list[Model]]:
        """Those whose forecasts are shown. Each series' own comes first."""
        return {}

    @cached_property
    def health(self) -> dict[Hashable, Health]:
        saved = {} if self.is_fresh else self.models_by_series
        return {name: health(models[0]) for name, models in saved.items()}

    @property
    def range_users(self) -> list[str]:
        return range_users(chain(*self.models_by_series.values())) if self.inputs.ranges else []

    def json(self, warnings: Sequence[str]) -> dict[str, Any]:
        return self.facts() | {
            "horizon": self.horizon,
            "range": bool(self.range_users),
            "warnings": warnings,
            "new_rows": self.inputs.new_rows,
            "stale": any(each.stale for each in self.health.values()),
            "health": [{"name": name} | each._asdict() for name, each in self.health.items()],
        }


def range_users(models: Iterable[Model]) -> list[str]:
    """The labels of those that were given the highs and lows."""
    return list(dict.fromkeys(model.label for model in models if model.takes_measure))


def by_row(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """For export, with the index as its first column."""
    dated = isinstance(table.index, pd.DatetimeIndex)
    return table.rename_axis("date" if dated else "row").reset_index()
