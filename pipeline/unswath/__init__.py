"""Sharp, map-projected brightness-temperature images from radiometer swaths."""
