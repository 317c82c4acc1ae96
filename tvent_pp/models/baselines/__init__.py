"""The models to beat: the GARCH family and a Gaussian HMM."""
