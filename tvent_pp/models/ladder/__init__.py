"""The ladder: regimes of one shape at rising scales, with memory."""
