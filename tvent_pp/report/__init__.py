"""The main job's overview, and its HTML page."""
