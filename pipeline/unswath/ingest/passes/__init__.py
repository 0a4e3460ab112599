"""Granules -> passes: what one instrument measured on one way, however files cut it."""
