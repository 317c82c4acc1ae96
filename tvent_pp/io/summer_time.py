"""Local times that run through the autumn night on which the clock repeats an hour."""

import numpy as np
import pandas as pd

# One zone for each usual rule of when the clock changes. Their offsets from UTC are not used.
_RULES = ("Europe/Paris", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney")


def in_winter_time(times: np.ndarray, symbols: np.ndarray, blank: np.ndarray) -> np.ndarray | None:
    """The times on a clock that never changes, if summer time explains every one that repeats.

    The hour that spring skips may have rows, as long as they are `blank`.
    """
    rows = pd.DataFrame({"time": times, "symbol": symbols})
    again = rows.duplicated(keep="first" if times[0] <= times[-1] else "last").to_numpy()
    local = pd.DatetimeIndex(times)
    if not again.any() or not (local[again].day_of_week == 6).all() or not local.hour.any():
        return None
    for zone in _RULES:
        if local[again].tz_localize(zone, "NaT", "shift_forward").isna().all():
            universal = local.tz_localize(zone, ~again, "NaT").tz_convert(None)
            if blank[skipped := universal.isna()].all():
                return np.where(skipped, times, universal + (local - universal).min())
    return None
