"""The optimiser for many series at once."""
