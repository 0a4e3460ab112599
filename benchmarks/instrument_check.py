"""How often `unswath compare` warns about the footprint and the noise, for docs/diagnostics.md.

Usage: python benchmarks/instrument_check.py
"""

from dataclasses import replace

from unswath.diagnose.instrument import Estimate, check_instrument
from unswath.simulate import SCENES, conical_orbit, make_scene, observe

SEEDS = (10, 11, 12)
STATED_OVER_TRUE = [(1.0, 1.0), (1.3, 1.0), (0.77, 1.0), (1.0, 2.0), (1.0, 0.5)]


def summary(estimates: list[Estimate], stated: float) -> str:
    found = [stated * estimate.ratio for estimate in estimates]
    warned = sum(estimate.is_wrong for estimate in estimates)
    return f"{warned} of {len(estimates)} | {min(found):.2f} to {max(found):.2f}"


def main() -> None:
    orbit = conical_orbit(50, start_deg=50)
    swaths = [observe(make_scene(name, seed), orbit, seed) for name in SCENES for seed in SEEDS]
    print("| footprint | noise | footprint warnings | estimate | noise warnings | estimate |")
    print("|---" * 6 + "|")
    for width, noise in STATED_OVER_TRUE:
        stated = replace(
            orbit,
            major_km=width * orbit.major_km,
            minor_km=width * orbit.minor_km,
            nedt_k=noise * orbit.nedt_k,
        )
        checks = [check_instrument(replace(stated, tb_k=swath.tb_k)) for swath in swaths]
        widths = summary([check.footprint for check in checks if check], width)
        noises = summary([check.noise for check in checks if check], noise)
        print(f"| {width:g} | {noise:g} | {widths} | {noises} |", flush=True)


if __name__ == "__main__":
    main()
