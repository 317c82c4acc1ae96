"""Filters, the ladder, risk measures and backtests."""
