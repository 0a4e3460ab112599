"""The theory of sampling periodic band-limited signals, in numpy and scipy alone.

The names below are the interface, and docs/sampling.md is their manual.
"""

from unswath.sampling.band import low_pass
from unswath.sampling.checks import RankDeficientError
from unswath.sampling.discrete import Reconstructor
from unswath.sampling.iterative import adaptive_weights, marvasti
from unswath.sampling.kernel import dirichlet
from unswath.sampling.lattice import LatticeReconstructor
from unswath.sampling.multiband import MultibandReconstructor
from unswath.sampling.overlap import overlap_save
from unswath.sampling.patterns import (
    backward_selection_pattern,
    exhaustive_pattern,
    is_universal,
    least_squares_pattern,
    perfect_pattern,
)
from unswath.sampling.periodic import PeriodicReconstructor
from unswath.sampling.recurrent import RecurrentReconstructor
from unswath.sampling.series import FourierSeries
from unswath.sampling.vandermonde import closed_form_inverse, vandermonde_factors

__all__ = [
    "FourierSeries",
    "LatticeReconstructor",
    "MultibandReconstructor",
    "PeriodicReconstructor",
    "RankDeficientError",
    "Reconstructor",
    "RecurrentReconstructor",
    "adaptive_weights",
    "backward_selection_pattern",
    "closed_form_inverse",
    "dirichlet",
    "exhaustive_pattern",
    "is_universal",
    "least_squares_pattern",
    "low_pass",
    "marvasti",
    "overlap_save",
    "perfect_pattern",
    "vandermonde_factors",
]
