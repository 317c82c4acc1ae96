"""Everything that a result's fields can hold comes back as it was."""

import datetime as dt
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil import tz

import tvent_pp as tv
from tvent_pp.models.forecast import Forecast
from tvent_pp.storage.manifest import decode, encode

DAYS = pd.date_range("2021-03-26", periods=4)
HOLIDAYS = pd.offsets.CustomBusinessDay(holidays=["2021-03-29"], weekmask="Mon Tue Wed Fri")
CALENDAR = np.busdaycalendar("1101100", holidays=["2021-03-29"])
ZONES = [
    "UTC",
    "America/New_York",
    "+05:30",
    dt.timezone(dt.timedelta(hours=-3), "BRT"),
    "dateutil/Europe/London",
    tz.tzutc(),
    tz.tzlocal(),
    tz.tzoffset("X", 3600),
]
INDEXES = [
    pd.RangeIndex(10, 2, -2, name="n"),
    pd.Index([3, 1, 1, 2], dtype="int32", name=7),
    pd.Index([0.5, np.nan, np.inf, -0.0], name=("a", 1)),
    pd.Index(["a/b", "ü€😀", "", None], name="x/y"),
    pd.Index(["a", "b", "c", "d"], dtype=object),
    pd.Index([1, "a", (2, "b"), None]),
    pd.Index([(1, 2), (3, 4), (5, 6), (7, 8)], tupleize_cols=False),
    pd.Index(DAYS.date),
    pd.Index(DAYS.to_pydatetime(), dtype=object),
    pd.Index([1, None, 3, 4], dtype="Int64"),
    pd.Index([True, False, True, True]),
    pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    pd.Index(DAYS.tz_localize("UTC"), dtype="timestamp[us, tz=UTC][pyarrow]"),
    *(DAYS.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
    *(pd.date_range("2021-03-27", periods=4, tz=zone) for zone in ZONES),
    pd.date_range("2021-11-07", periods=4, freq="h", tz="America/New_York"),
    *(
        pd.date_range("2021-03-26", periods=4, freq=freq)
        for freq in ("B", "W-FRI", "QE", "15min", "bh", HOLIDAYS, pd.DateOffset(months=2))
    ),
    pd.date_range("2021-03-26", periods=4, freq=pd.offsets.CustomBusinessDay(calendar=CALENDAR)),
    pd.DatetimeIndex(["2020-01-01", "2020-01-01", None, "1500-01-01"]),
    pd.period_range("2020Q1", periods=4, freq="Q-MAR"),
    pd.period_range("2020-01", periods=4, freq="M"),
    pd.timedelta_range(0, periods=4, freq="5s"),
    pd.CategoricalIndex(list("abba"), categories=list("cba"), ordered=True),
    pd.interval_range(0, 4),
    pd.MultiIndex.from_product([DAYS[:2].tz_localize("Asia/Tokyo"), ["a", None]], names=["t", 0]),
]
COLUMNS = {
    "float": [1.5, np.nan, np.inf],
    "small": np.array([1, 2, 3], np.float32),
    "bool": [True, False, True],
    "text": ["a", None, "é"],
    "string": pd.array(["a", None, "c"], "string[python]"),
    "object": pd.Series(["a", "b", "c"], dtype=object),
    "mixed": [1, "a", (None, 2.5)],
    "Int": pd.array([1, None, 2**62 + 1], "Int64"),
    "Float": pd.array([1.5, None, 3], "Float32"),
    "boolean": pd.array([True, None, False], "boolean"),
    "category": pd.Categorical(["x", None, "y"]),
    "date": DAYS[:3],
    "zoned": DAYS[:3].tz_localize("Europe/Paris"),
    "period": DAYS[:3].to_period("W"),
    "span": pd.to_timedelta([1, None, 3], unit="D"),
    "sparse": pd.arrays.SparseArray([0, 1, 0]),
    "arrow": pd.array([1.5, None, 2.5], "double[pyarrow]"),
    "arrow text": pd.array(["a", None, "c"], "utf8[pyarrow]"),
}


def again(value):
    manifest, variables, _ = encode(value, None)
    return decode(manifest, {name: v.values for name, v in variables.items()}, None)


@pytest.mark.parametrize(
    "value",
    [
        *(None, True, 0, -(10**30), 0.1, -0.0, np.inf, -np.inf, np.nan, "", "a\0/ü\ud800", 1 + 2j),
        *(b"\xff", Decimal("1.10"), pd.NA, pd.NaT, np.float64(0.1), np.int8(3), np.True_),
        *(np.str_("a"), np.datetime64("2020-01"), dt.date(2020, 2, 29), dt.time(9, 30)),
        *(dt.datetime(2020, 1, 1, 1, tzinfo=dt.UTC), dt.timedelta(-1, 5, 7), pd.Timedelta(1)),
        *(pd.Timestamp("2020-01-01 00:00:00.000000001", tz="Asia/Tokyo"), pd.Period("2020-03")),
        *(pd.Interval(0, 1.5), (), (1, [2, (3,)]), frozenset([1]), {"$": "array"}),
        {None: 1, (1, "a"): {2.5: ()}, pd.Timestamp("2020"): [], 3: "int", "3": "text"},
    ],
    ids=ascii,
)
def test_plain_values_keep_their_type(value):
    assert type(again(value)) is type(value)
    assert repr(again(value)) == repr(value)


@pytest.mark.parametrize(
    "dtype", ["?", "i1", "u2", "i8", "u8", "f2", "f4", "f8", "c16", "M8[D]", "m8[ns]", "U1", "O"]
)
@pytest.mark.parametrize("shape", [(), (0, 3), (2, 3)])
def test_arrays_keep_dtype_and_shape(dtype, shape):
    array = np.arange(np.prod(shape, dtype=int)).reshape(shape).astype(dtype).T
    np.testing.assert_array_equal(again(array), array, strict=True)
    assert not again(array).flags.writeable


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_indexes(index):
    series = pd.Series(np.arange(4.0), index, name=index[0])
    pd.testing.assert_series_equal(again(series), series, check_index_type=True, check_freq=False)
    assert repr(again(series).index) == repr(index)
    if getattr(index, "freq", None) is not None:
        assert again(index).shift(3).equals(index.shift(3))
    frame = pd.DataFrame(np.eye(4), index, index)
    pd.testing.assert_frame_equal(again(frame), frame, True, True, True, check_freq=False)


@pytest.mark.parametrize("rows", [slice(None), slice(0)])
def test_every_dtype_of_column(rows):
    frame = pd.DataFrame(COLUMNS).set_axis([5, 5, 1])[rows]
    frame.attrs = {"count": "full", 1: (None, np.inf)}
    pd.testing.assert_frame_equal(again(frame), frame, check_exact=True)
    assert again(frame).attrs == frame.attrs
    for _, column in frame.items():
        pd.testing.assert_series_equal(again(column), column, check_exact=True)


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_a_result_with_any_labels_and_columns_saves_and_opens_in_xarray(index, tmp_path):
    square = pd.DataFrame(np.eye(4), index, index)
    forecast = Forecast(
        square, (0.05,), "a\0/ü\ud800", weights=square, refits=pd.DataFrame(COLUMNS)
    )
    forecast.save(tmp_path / "odd.nc")
    loaded = tv.load(tmp_path / "odd.nc")
    pd.testing.assert_frame_equal(loaded.weights, square, check_freq=False)
    pd.testing.assert_frame_equal(loaded.refits, forecast.refits)
    file = xr.load_dataset(tmp_path / "odd.nc", decode_times=False)
    np.testing.assert_array_equal(file["weights"], square)


def test_a_frame_without_columns():
    frame = pd.DataFrame(index=DAYS)
    pd.testing.assert_frame_equal(again(frame), frame)


def test_equal_arrays_and_indexes_are_stored_once():
    series = pd.Series(np.arange(100.0), [f"label {i}" for i in range(100)])
    manifest, variables, _ = encode([series.copy() for _ in range(50)], None)
    assert variables["other_float64"].values.size == 100
    assert manifest.count("label 99") == 1


def test_tables_that_were_stored_once_load_as_separate_tables():
    first, second = again([pd.Series([1.0, 2.0]), pd.Series([1.0, 2.0])])
    first.iloc[0] = 9.0
    assert second.tolist() == [1.0, 2.0]


def test_the_manifest_is_strict_json():
    json.loads(encode([np.nan, np.inf], None)[0], parse_constant=pytest.fail)


def test_an_unknown_object_is_refused_by_name():
    with pytest.raises(tv.InputError, match="A slice cannot be saved"):
        encode({"name": slice(1)}, None)
