"""The package's error and its named warnings."""

import os
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


class InputError(ValueError):
    """Data, a file or a setting cannot be used. The message names the cause and the remedy."""


class TVEntropyWarning(UserWarning):
    """The base of every warning from this package."""


class ConvergenceWarning(TVEntropyWarning):
    """An optimiser or sampler stopped before it converged."""


class DataWarning(TVEntropyWarning):
    """The data can be used, but looks wrong or cannot carry the model that was asked for."""


def warn(message: str, category: type[TVEntropyWarning]) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(message, category, stacklevel=2, skip_file_prefixes=(_PACKAGE,))
