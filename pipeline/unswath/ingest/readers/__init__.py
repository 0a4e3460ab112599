"""One reader a format. Each returns a `Granule`, and leaves the screening to others."""
