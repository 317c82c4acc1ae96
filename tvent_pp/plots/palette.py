"""The colours of every figure and widget.

Regimes run from blue through amber to red. Neighbours differ in lightness as well as hue, so they
stay apart under the common kinds of colour blindness, on a white page and on a dark one.
"""

import numpy as np

_BLUE, _SKY, _AMBER, _ORANGE, _RED = "#2b72bd", "#62b8e0", "#e9b020", "#e5761c", "#c62f45"
_SCALE = (_BLUE, _SKY, _AMBER, _ORANGE, _RED)
_SHORT_SCALES = {
    1: (_BLUE,),
    2: (_BLUE, _RED),
    3: (_BLUE, _AMBER, _RED),
    4: (_BLUE, _SKY, _AMBER, _RED),
}

# Okabe and Ito's set, with grey for its black and yellow, which vanish on one theme or the other.
MODEL_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c8c8c")
# Of correlations: green and purple, which no regime has.
POSITIVE, NEGATIVE = "#1f8a5b", "#8e4fb0"


def regime_colors(n_regimes: int) -> list[str]:
    """A hex colour for each regime, from the calmest to the most turbulent."""
    if n_regimes in _SHORT_SCALES:
        return list(_SHORT_SCALES[n_regimes])
    anchors = np.array([list(bytes.fromhex(color[1:])) for color in _SCALE])
    places = np.linspace(0, len(_SCALE) - 1, n_regimes)
    channels = [np.interp(places, np.arange(len(_SCALE)), channel) for channel in anchors.T]
    return ["#" + bytes(map(round, color)).hex() for color in zip(*channels, strict=True)]
