"""The optimiser: alternation, starts and the candidates of a selection."""
