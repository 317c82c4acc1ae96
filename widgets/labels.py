"""A button that downloads a view's regime labels as CSV."""

from collections.abc import Callable

import pandas as pd

from tvent_pp.models.with_regimes import WithRegimes
from tvent_pp.report.analysis import by_row

from .component import Download


def labels_button(rows: Callable[[], pd.DataFrame], words: str = "Download the labels") -> Download:
    return Download(words, lambda: ("regimes.csv", rows().to_csv(index=False).encode()))


def path_button(result: WithRegimes) -> Download:
    return labels_button(lambda: by_row(result.regimes.rename("regime")))
