"""What users hold, and the functions that return it."""
