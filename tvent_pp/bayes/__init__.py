"""PyMC distributions, posterior sampling and ArviZ output."""
