"""Grids, the lattice that the scene is solved on, its tiles, and the way back to a grid."""
