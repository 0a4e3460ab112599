"""The work on one tile."""
