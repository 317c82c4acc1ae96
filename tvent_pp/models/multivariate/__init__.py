"""One market state from several features."""
