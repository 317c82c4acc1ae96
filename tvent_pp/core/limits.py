"""Sizes past which a model is refused before anything is allocated."""

MAX_ORDER = 12
MAX_REGIMES = 32
MAX_SERIES = 5_000
MAX_PORTFOLIO_SERIES = 250
MAX_PORTFOLIO_CELLS = 1_000_000  # rows × series
MAX_PATH_CELLS = 200_000_000  # values × regimes, for the decomposition and Viterbi
MAX_DIRECT_CELLS = 1_000_000  # (nodes + edges) × regimes, for the direct HiGHS programme
MAX_EXACT_LABELS = (
    200_000  # live states of the exact budget search; past it, optimality is unproven
)
