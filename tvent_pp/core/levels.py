"""Risk levels, as tables and figures name them."""


def level_suffix(level: float) -> str:
    """A level as column names show it: "5" for 0.05, "2.5" for 0.025."""
    return f"{100 * level:.10g}"
