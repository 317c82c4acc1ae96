"""Fitting and selecting TV-Entropy models of one series."""
