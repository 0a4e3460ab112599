"""The user's own rasters, which serve as guides."""
