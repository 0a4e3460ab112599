"""Kill `unswath run` at random moments, run it again, and compare with an undisturbed run.

    python benchmarks/faults.py [--kills 20] [--seed 0]

Each trial starts from an empty folder. Half of the kills come at a random time. The rest come
the moment a random product's temporary file appears, which chance alone would hardly ever hit.
"""

import argparse
import hashlib
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from unswath.simulate import conical_orbit, make_scene, observe, write_swath

JOB = """
inputs: "in/*.nc"
grid: EASE2_N12.5km
region: [-60, 55, 10, 80]
group: day
output: out
"""


def prepare(folder: Path, days: int, method: str) -> None:
    (folder / "in").mkdir()
    (folder / "job.yaml").write_text(f"{JOB}method: {method}\n")
    scene = make_scene("coast")
    for number in range(2 * days):
        start = f"2024-01-{1 + number // 2:02d}T{6 + 2 * (number % 2):02d}:00"
        orbit = conical_orbit(16, start_deg=58, node_lon_deg=-3 * number, start_time=start)
        write_swath(observe(scene, orbit, seed=number), folder / "in" / f"{number}.nc")


def start(folder: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "unswath", "run", "job.yaml", "--workers", "1"]
    quiet = subprocess.DEVNULL
    environment = os.environ | {"TMPDIR": str(folder)}  # a killed run cannot tidy up
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet)


def contents(folder: Path, pattern: str) -> dict[str, str]:
    files = [path for path in (folder / "out").glob(pattern) if path.is_file()]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def is_begun(product: Path) -> bool:
    return product.exists() or any(product.parent.glob(f".{product.name}.*.part"))


def trial(folder: Path, expected: dict[str, str], delay_s: float, target: str | None) -> list[str]:
    """Kill a run after a delay, or as it writes ``target``. Returns what went wrong."""
    shutil.rmtree(folder / "out")
    process = start(folder)
    if target is None:
        time.sleep(delay_s)
    while target and process.poll() is None and not is_begun(folder / "out" / target):
        time.sleep(0.0002)
    process.kill()
    killed = process.wait() != 0
    left = contents(folder, "*.nc")
    print(
        f"{'killed' if killed else 'finished first'}: {len(left)} products, "
        f"{len(contents(folder, '.*.part'))} temporary files"
    )
    faults = [f"{name} is partial" for name in left if left[name] != expected.get(name)]
    if code := start(folder).wait():
        faults.append(f"the rerun ended with code {code}")
    if contents(folder, "*") != expected:
        faults.append("the rerun's files are not those of the undisturbed run")
    return faults


def run_trials(folder: Path, kills: int, days: int, seed: int, method: str = "guided") -> list[str]:
    prepare(folder, days, method)
    began_s = time.monotonic()
    code = start(folder).wait()
    whole_s, expected = time.monotonic() - began_s, contents(folder, "*")
    if code or len(expected) != days:
        return [f"the undisturbed run ended with code {code} and {len(expected)} products"]
    rng, faults = random.Random(seed), []
    for number in range(kills):
        target = None if number % 2 else rng.choice(sorted(expected))
        faults += trial(folder, expected, rng.uniform(0.1, 0.9) * whole_s, target)
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--days", type=int, default=4, choices=range(1, 32), metavar="1-31")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        faults = run_trials(Path(folder), options.kills, options.days, options.seed)
    print(*faults, f"{options.kills} trials, {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
