"""Values to and from one versioned netCDF file each. Nothing here knows a model."""
