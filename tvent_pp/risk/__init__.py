"""Predictive distributions, and the VaR and shortfall that follow from them."""
