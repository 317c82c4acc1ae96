"""Many series at once: joint fits and batches."""
