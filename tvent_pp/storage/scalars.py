"""Kinds of single value that JSON lacks: what can be a label, a name or a cell."""

import datetime as dt
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .collections import Builders, Parts


def take_apart(value: Any) -> Parts:
    if value is pd.NA or value is pd.NaT:
        return "na" if value is pd.NA else "nat", {}
    match value:
        case np.str_():
            return "numpy", {"array": np.array(value)}
        case np.bytes_() | bytes():
            return "bytes", {"hex": value.hex()}
        case np.generic() if value.dtype.kind != "V":
            return "numpy", {"array": np.array(value)}
        case float():
            return "float", {"text": repr(float(value))}
        case complex():
            return "complex", {"real": value.real, "imag": value.imag}
        case Decimal():
            return "decimal", {"text": str(value)}
        case pd.Timestamp():
            return "timestamp", {"utc": value.to_datetime64(), "zone": value.tzinfo}
        case pd.Timedelta():
            return "timedelta", {"length": value.to_timedelta64()}
        case pd.Period():
            return "period", {"ordinal": value.ordinal, "freq": value.freqstr}
        case pd.Interval():
            return "interval", {"left": value.left, "right": value.right, "closed": value.closed}
        case dt.datetime():
            return "datetime", {"date": value.date(), "time": value.timetz()}
        case dt.date():
            return "date", {"text": value.isoformat()}
        case dt.time():
            text = value.replace(tzinfo=None).isoformat()
            return "time", {"text": text, "zone": value.tzinfo, "fold": value.fold}
        case dt.timedelta():
            return "duration", {"microseconds": value // dt.timedelta(microseconds=1)}
    return None


def _timestamp(utc: np.datetime64, zone: dt.tzinfo | None) -> pd.Timestamp:
    stamp = pd.Timestamp(utc)
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(zone)


BUILDERS: Builders = {
    "na": lambda: pd.NA,
    "nat": lambda: pd.NaT,
    "numpy": lambda array: array[()],
    "bytes": lambda hex: bytes.fromhex(hex),
    "float": lambda text: float(text),
    "complex": lambda real, imag: complex(real, imag),
    "decimal": lambda text: Decimal(text),
    "timestamp": _timestamp,
    "timedelta": lambda length: pd.Timedelta(length),
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "interval": lambda left, right, closed: pd.Interval(left, right, closed),
    "datetime": lambda date, time: dt.datetime.combine(date, time),
    "date": lambda text: dt.date.fromisoformat(text),
    "time": lambda text, zone, fold: dt.time.fromisoformat(text).replace(tzinfo=zone, fold=fold),
    "duration": lambda microseconds: dt.timedelta(microseconds=microseconds),
}
