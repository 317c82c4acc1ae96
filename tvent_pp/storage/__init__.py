"""Saved results: one versioned netCDF file each."""
