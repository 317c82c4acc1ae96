"""One path of regimes through several features."""
