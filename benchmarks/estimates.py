"""Compare a job's dry run with the run itself, in disk and time, and time `unswath status`.

    python benchmarks/estimates.py [--days FOLDER]

The estimates were fitted to other jobs, though of the same sensors. It needs the files of
data_manifest.yaml, and the Arctic granules that speed.py simulates.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import yaml
from reference import arctic_day, data
from tables import print_head, print_row

ARCTIC, BALTIC = [-180, 60, 180, 90], [10, 53, 31, 66]


def jobs(days: Path) -> dict[str, dict]:
    def case(paths, channels, grid, name="{date}.nc", **more):
        output = {"folder": "out", "name": name} | more.pop("output", {})
        keys = {"inputs": list(map(str, paths)), "channels": channels, "grid": grid}
        return {"format_version": 2, "output": output} | keys | more

    f13, mhs = [data.find("CSU_SSMI_*_F13_*.nc")], [data.find("1C.NOAA19.MHS.*")]
    ssmis = arctic_day.granules(days, "SSMIS", range(5, 12))
    amsr2 = arctic_day.granules(days, "AMSR2", range(6, 9))
    few = {"variables": ["tb_uncertainty"], "quicklook": True}
    return {
        "SSM/I": case(f13, ["19V", "85H"], "EASE2_N6.25km"),
        "SSM/I, `ave`": case(f13, ["22V"], "PS_N12.5km", method="ave"),
        "MHS, Zarr": case(mhs, ["157V"], "EASE2_S25km", "{date}.zarr"),
        "SSMIS, two layers, pictures": case(
            ssmis, ["37V"], "PS_N12.5km", region=ARCTIC, output=few
        ),
        "SSMIS, `bucket`": case(ssmis, ["all"], "EASE2_N25km", method="bucket"),
        "SSMIS, each pass, `rsir`": case(
            ssmis, ["19H"], "EASE2_N6.25km", "{date}{time}.nc", method="rsir", group="pass"
        ),
        "AMSR2, GeoTIFF": case(amsr2, ["19V", "37V"], "EASE2_N6.25km", "{date}.tif", region=ARCTIC),
        "AMSR2, a box, `edge`": case(
            amsr2, ["89H"], "EASE2_N3.125km", region=BALTIC, method="edge"
        ),
    }


def timed(*words: object) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "unswath", *map(str, words)], capture_output=True, check=True
    )
    return time.perf_counter() - start


def compare(name: str, settings: dict, folder: Path) -> None:
    (job := folder / "job.yaml").write_text(yaml.safe_dump(settings))
    timed("run", job, "--dry-run", "--report", folder / "plan.json")
    plan, seconds = json.loads((folder / "plan.json").read_text()), timed("run", job)
    files = (each for each in (folder / "out").rglob("*") if ".unswath" not in each.parts)
    size_bytes = sum(each.stat().st_size for each in files if each.is_file())
    ratios = plan["forecast_disk_bytes"] / size_bytes, plan["forecast_seconds"] / seconds
    print_row(name, (f"{e:.2f}" for e in (size_bytes / 1e6, ratios[0], seconds, ratios[1])))


def time_status(folder: Path) -> None:
    """A year of 5,000 granules, each a table of one measurement."""
    (folder / "in").mkdir()
    for number in range(5000):
        moment = datetime(2024, 1, 1) + timedelta(minutes=102 * number)
        row = f"{moment.isoformat()},-20,65,180,200,210"
        (folder / f"in/{number}.csv").write_text(f"time,lon,lat,19V,37H,37V\n{row}\n")
    settings = {"inputs": "in/*", "channels": ["all"], "footprint_km": [30, 30], "output": "out"}
    settings |= {"grid": "EASE2_N25km", "region": [-25, 63, -15, 67], "method": "bucket"}
    (job := folder / "job.yaml").write_text(yaml.safe_dump(settings | {"group": "local_time"}))
    timed("run", job)
    print(f"\nstatus, for 5,000 granules: {min(timed('status', job) for _ in range(3)):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=Path, default=data.CACHE / "made", help="of Arctic granules")
    cases = jobs(parser.parse_args().days.resolve())
    print_head("job", "MB", "forecast / that", "seconds", "forecast / that")
    for name, settings in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            compare(name, settings, Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        time_status(Path(folder))


if __name__ == "__main__":
    main()
