"""Known scenes seen from a made-up orbit, for the demo, the tests and the benchmarks.

>>> swath = observe(make_scene("coast", seed=1), conical_orbit(scans=8), seed=1)
>>> len(swath)
720
"""

from unswath.simulate.orbit import conical_orbit, observe, write_swath
from unswath.simulate.scenes import SCENES, make_scene
from unswath.simulate.truth import true_cell_means

__all__ = ["SCENES", "conical_orbit", "make_scene", "observe", "true_cell_means", "write_swath"]
