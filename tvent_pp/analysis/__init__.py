"""Model comparison, autocorrelation and relations between series."""
