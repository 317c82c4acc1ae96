"""From a file to a report: an upload, the reader's choices, the four answers, and a view."""

import io
import re
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any

import ipywidgets
import pandas as pd

from tvent_pp.core.errors import InputError, holding_warnings
from tvent_pp.io.choosing import default_columns
from tvent_pp.io.options import Options
from tvent_pp.io.returns import describe_reading, read_with_ranges
from tvent_pp.io.sources import read_source, source_name
from tvent_pp.io.tables import load_table
from tvent_pp.models.joint.batch import Batch
from tvent_pp.models.regimes.selection import Selection
from tvent_pp.report.analysis import Analysis, Inputs, Request
from tvent_pp.report.kinds import kind_to_fit

from .component import Download
from .live import LiveRefit
from .live_history import call_text
from .panel import Panel
from .reader_controls import ReaderControls
from .sheet import Sheet, answer_cards, text
from .view import View, set_visible, toolbar

_READINGS_SHOWN = 6
_INVITATION = (
    "Choose a file of prices or returns: CSV, Excel, Parquet or Stata. Jupyter limits an upload "
    'to 10 MB; zip a larger file, or open it by its path, as in explore("prices.csv").'
)
_ABOUT_REPORT = (
    "The report opens on these answers, and the controls below do not change them. A regime's "
    "volatility is an average over all its segments, so it may differ from today's."
)
_WORKING = "Reading, choosing the regimes and testing them. That takes seconds for each series…"


class FileView(View):
    """Controls: `upload`, and one named after each option of `tv.read_returns`.

    `view` is the live refit of one series or the panel of several, and None until one is read.
    """

    def __init__(self, path: str | PathLike[str] | None = None) -> None:
        contents = None if path is None else read_source(path)
        super().__init__()
        self.view: View | None = None
        self._analysis: Analysis | None = None
        self._warnings: list[str] = []
        self._name, self._contents = "", b""
        self.upload = ipywidgets.FileUpload(description="Choose a file")
        self._controls = ReaderControls(self._read)
        for name, control in self._controls.by_name.items():
            setattr(self, name, control)
        self._more = ipywidgets.Checkbox(description="More reading options", indent=False)
        self._heading, self._readings, self._answers, about = (Sheet() for _ in range(4))
        about.show(text(_ABOUT_REPORT, "hint"))
        self.download = Download("Download the report", self._report_file)
        self._offer = toolbar(self.download, about)
        self._shown = ipywidgets.VBox().add_class("tvent-section")
        self.children = [
            self._heading,
            toolbar(self.upload, self._more),
            self._controls.usual,
            self._controls.rare,
            self._readings,
            self._answers,
            self._notices,
            self._offer,
            self._shown,
        ]
        self._heading.show(text("Regimes from a file", "title"), text(_INVITATION))
        for part in (self._more, self._controls.usual, self._controls.rare):
            set_visible(part, False)
        self._show(None)
        self._more.observe(lambda _: set_visible(self._controls.rare, self._more.value), "value")
        self.upload.observe(lambda _: self._uploaded(), "value")
        if path is not None and contents is not None:
            self._open(fsdecode(path), contents.encode() if isinstance(contents, str) else contents)

    @property
    def fit(self) -> Any:
        """That of `view`; None until a file is read."""
        return None if self.view is None else self.view.fit

    def report(self) -> str:
        """The page that `tvent-pp analyze --report` writes for the series on show, as HTML."""
        from tvent_pp.report.page import report_html

        if self._analysis is None:
            raise InputError("No series has been read. Choose a file, and settle its error if any.")
        return report_html(self._analysis, self._warnings)

    def _report_file(self) -> tuple[str, bytes] | None:
        with self._reporting(keep=True):
            # The name only suggests one to the browser, and keeps nothing that could be a path.
            stem = re.sub(r"[^\w-]+", "-", Path(source_name(self._name)).stem).strip("-")[:80]
            return f"{stem or 'regimes'}-report.html", self.report().encode()
        return None

    def _uploaded(self) -> None:
        if self.upload.value:
            file = self.upload.value[0]
            self._open(file["name"], bytes(file["content"]))

    def _open(self, name: str, contents: bytes) -> None:
        self._name, self._contents = name, contents
        self._heading.show(text(source_name(self._stream()), "title"))
        for part in (self._more, self._controls.usual):
            set_visible(part, True)
        self._controls.reset()
        self._read()

    def _stream(self) -> io.BytesIO:
        """The reader gets the bytes, and the name only to quote it."""
        stream = io.BytesIO(self._contents)
        stream.name = self._name
        return stream

    def _read(self) -> None:
        self._show(None)  # the last series would pass for what the new choices give
        self._notices.show(text(_WORKING, "hint"))
        with self._reporting():
            inputs, request = self._inputs(), Request()
            self._readings.show(*map(text, inputs.readings[:_READINGS_SHOWN]))
            analysis = kind_to_fit(inputs, request).fitted(inputs, request)
            self._answers.show(answer_cards(analysis.answers()))
            self._show(self._view_of(analysis), analysis)
        self._warnings = [block["text"] for block in self._notices.blocks]
        if self.view is None and self._controls.column.options == ():
            self._more.value = True  # the remedy for a table that cannot be read is among them

    def _view_of(self, analysis: Analysis) -> View:
        result, series = analysis.result, next(iter(analysis.inputs.columns.values()))
        if isinstance(result, Selection):
            return LiveRefit(series, self._call(series), result.best)
        assert isinstance(result, Batch)
        return Panel(result, "prices" if analysis.inputs.units else None)

    def _inputs(self) -> Inputs:
        options = self._controls.arguments()
        kind, repair = options.pop("kind", "auto"), options.pop("repair", False)
        drop, chosen = options.pop("drop", None), self._controls.column.value
        with holding_warnings():  # the second reading gives them
            table = load_table(self._stream(), Options(**options))
        labels = list(table.readings)
        first = default_columns(table, labels)
        self._controls.offer(list(dict.fromkeys(k.name for k in [*first, *labels])), chosen)
        chosen = self._controls.column.value
        found, ranges = read_with_ranges(
            self._stream(), chosen, kind, False, repair, drop, True, **options
        )
        is_named_apart = len({series.name for series in found}) == len(found)
        named = [s if is_named_apart else s.rename(s.attrs["column"]) for s in found]
        columns = {series.name: series for series in named}
        units = "%" if all(series.attrs["kind"] == "prices" for series in named) else ""
        ranged = {} if ranges is None else dict.fromkeys(columns, ranges)
        return Inputs(columns, list(map(describe_reading, named)), units, ranged)

    def _call(self, series: pd.Series) -> str:
        column = {"column": series.attrs["column"]} if self._controls.column.value else {}
        arguments = call_text(column | self._controls.arguments())
        return f"tv.read_returns({self._name!r}{', ' * bool(arguments)}{arguments})"

    def _show(self, view: View | None, analysis: Analysis | None = None) -> None:
        earlier, self.view, self._analysis = self.view, view, analysis
        self._shown.children = [] if view is None else [view]
        above = [self._heading, self._readings, self._answers, self._notices]
        self._pictured = [*above, *self._shown.children]
        for part in (self._offer, self._shown):
            set_visible(part, view is not None)
        if view is None:
            self._readings.show()
            self._answers.show()
        if earlier is not None:
            earlier.close()
