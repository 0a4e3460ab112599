"""Dask graphs, on local threads or on a cluster. Nothing here knows of images."""
