"""TV-Entropy for one series: `tv.fit` and `tv.select`."""
