import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import tvent_pp as tv
from tvent_pp.core.containers import has_labels
from tvent_pp.core.dates import as_dates
from tvent_pp.core.panel import as_panel
from tvent_pp.core.series import as_series

DAYS = pd.bdate_range("2019-05-01", periods=300, name="date")
X = pd.Series(np.random.default_rng(0).standard_normal(300), DAYS, name="x")


class ArrowStream:
    """A table that offers only Arrow's stream protocol, through which polars frames are read."""

    columns = ()

    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


def arrow(data):
    return pa.table(data.reset_index().to_dict("series"))


def written(form):
    return lambda x: x.set_axis(x.index.strftime(form))


FORMS = {
    "Arrow times": lambda x: x.set_axis(pd.Index(x.index, dtype="timestamp[us][pyarrow]")),
    "Arrow dates": lambda x: x.set_axis(pd.Index(x.index.date, dtype="date32[pyarrow]")),
    "xarray": xr.DataArray,
    "xarray coordinate": lambda x: xr.DataArray(x.to_numpy(), {"t": ("row", x.index)}, "row"),
    "xarray Dataset": lambda x: x.to_frame().to_xarray(),
    "Arrow table": arrow,
    "Arrow stream": lambda x: ArrowStream(arrow(x)),
    "date column": lambda x: x.reset_index(),
    "integers": lambda x: x.set_axis(x.index.strftime("%Y%m%d").astype(int)),
    "categories": lambda x: x.set_axis(pd.CategoricalIndex(x.index)),
    "MultiIndex": lambda x: pd.concat({"SPX": x}),
} | {
    form: written(form)
    for form in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y%m%d", "%b %d, %Y", "%d-%b-%y", "%Y/%m/%d")
}


@pytest.mark.parametrize("form", FORMS)
def test_dates_are_kept_and_checked_in_any_container(form):
    series = as_series(FORMS[form](X))
    assert series.tolist() == X.tolist() and as_dates(series.index).tolist() == DAYS.tolist()
    assert has_labels(FORMS[form](X))
    with pytest.raises(tv.InputError, match="newest first"):
        as_series(FORMS[form](X[::-1]))
    with pytest.raises(tv.InputError, match="repeats dates with the same values, first 2020-06-10"):
        as_series(FORMS[form](pd.concat([X, X[-10:]]).sort_index()))


@pytest.mark.parametrize("form", ["xarray", "Arrow table", "%d/%m/%Y", "integers", "MultiIndex"])
def test_forecasts_are_dated_and_cannot_overlap(form):
    model = tv.fit_baseline(FORMS[form](X[:250]))
    assert model.forecast().table.index.tolist() == [DAYS[250]]
    assert as_dates(model.forecast(FORMS[form](X[250:])).table.index).equals(DAYS[250:])
    with pytest.raises(tv.InputError, match="has seen"):
        model.forecast(FORMS[form](X[240:]))


@pytest.mark.parametrize("numbers", [DAYS.as_unit("ms").asi8, [201911, 201912, 202001]])
def test_epoch_times_and_months_newest_first(numbers):
    series = pd.Series(X.to_numpy()[: len(numbers)], numbers)
    assert as_series(series).equals(series)
    with pytest.raises(tv.InputError, match="newest first"):
        as_series(series[::-1])


@pytest.mark.parametrize(
    "labels", [[3, 2, 1], [200003, 200002, 200001], ["c", "b", "a"], ["2003", "1002", "0001"]]
)
def test_other_labels_may_come_in_any_order(labels):
    assert as_series(pd.Series([1.0, -1.0, 2.0], labels)).index.tolist() == labels


def test_values_that_share_a_time_are_kept_with_a_warning():
    with pytest.warns(tv.DataWarning, match="several values for one date, first 2019-05-01"):
        assert len(as_series(X.set_axis(DAYS[:100].repeat(3)))) == 300


def test_stacked_series_are_named_as_such():
    with pytest.raises(tv.InputError, match="unstack"):
        as_series(pd.concat({"A": X, "B": -X}))


def test_containers_without_dates_have_positions():
    for data in (pa.chunked_array([[1.0, None]]), xr.DataArray([1.0, np.nan]), [1.0, None]):
        np.testing.assert_array_equal(as_series(data), [1, np.nan])
        assert not has_labels(data)


def test_tables_keep_their_dates():
    frame = pd.DataFrame({"a": X, "b": X**3})
    wide = xr.DataArray(frame)
    for data in (arrow(frame), ArrowStream(arrow(frame)), frame.to_xarray(), wide, wide.T):
        panel = as_panel(data, 10)
        assert panel.index.equals(DAYS) and panel.to_dict("list") == frame.to_dict("list")


def test_text_dates_join_in_time_order():
    text = written("%m/%d/%Y")
    assert as_panel({"a": text(X[5:]), "b": text(X[:-5])}, 10).index.equals(text(X).index)


@pytest.mark.parametrize("length", [200, 300])
def test_a_list_of_series_is_told_from_a_list_of_rows(length):
    with pytest.raises(tv.InputError, match="list of series"):
        as_panel([X.to_numpy(), X.to_numpy()[:length]], 10)
