"""Series that repeat: their period, the changes of their cycle, and its typical course."""
