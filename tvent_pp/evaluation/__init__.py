"""Judging models: comparisons, backtests, pools, refits and relations."""
