"""Scheduled runs: job files, the manifest, and what is left to do. See docs/jobs.md."""
