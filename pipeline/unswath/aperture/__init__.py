"""Elliptical-Gaussian responses as a sparse variable-aperture matrix."""
