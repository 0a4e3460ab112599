"""Jobs on a Dask cluster whose workers share the files, or do not."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import Client, LocalCluster

from unswath.cli import main
from unswath.engine.running import graph
from unswath.ingest import reading as ingest
from unswath.schedule.inputs import index, reading
from unswath.schedule.records.state import stamp_of
from unswath.simulate import write_swath

pytestmark = pytest.mark.skipif(os.name != "posix", reason="kills processes")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    folder = tmp_path_factory.mktemp("dask")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=folder, **place) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def there(client):
    return "--scheduler", client.scheduler.address


def forbid_local_reading(monkeypatch):
    monkeypatch.setattr(index, "map_isolated", lambda *_: pytest.fail("indexed by the client"))
    monkeypatch.setattr(ingest, "open_granule", lambda _: pytest.fail("read by the client"))


def products(site):
    return {p: p.read_bytes() for p in site.out.rglob("*") if p.is_file() and "/." not in str(p)}


def patch_workers(client, before_reading):
    """Each worker calls this once, before it next reads a granule for a product."""

    def patch():
        from unswath.ingest import reading
        from unswath.ingest.readers.formats import open_granule

        def read(source):
            reading.open_granule = open_granule
            before_reading()
            return open_granule(source)

        reading.open_granule = read

    client.run(patch)


def test_workers_make_the_same_products_report_and_messages(site, there, monkeypatch):
    for day in (1, 2):
        site.granule(f"{day}.nc", f"2024-01-0{day}T23:59:55")
    (site.folder / "in/bad.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(500))
    (site.folder / "in/c.csv").write_text("time,lon,lat,tb_37v\n2024-01-05T06:00,-20,65,200")
    site.configure("{date:%Y}/{date}.zarr", inputs=["in/*", "in/1.nc"])
    local, made = site.run(code=3), products(site)
    shutil.rmtree(site.out)

    forbid_local_reading(monkeypatch)
    assert site.run("--dry-run", *there, code=3)["names"]["planned"] == local["names"]["built"]
    assert not site.out.exists()
    remote = site.run(*there, code=3)
    assert products(site) == made and len(local["built"]) == 4
    assert all(remote[key] == local[key] for key in ("built", "failed", "granules_read"))
    said = [{s for s in r["output"].splitlines() if "Built" not in s} for r in (local, remote)]
    assert said[0] == said[1] and any(line.startswith("Warning: 20240105") for line in said[1])
    assert len(site.run(*there, code=3)["skipped"]) == 4


def test_one_product_uses_every_worker(site, client, there, monkeypatch):
    site.granule("a.nc", "2024-01-01T06:00", scans=30)
    site.configure(method="ave", tile_size=32)
    site.run()
    local = xr.load_dataset(site.out / "20240101.nc")
    forbid_local_reading(monkeypatch)

    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    before = executed()
    site.run("--rebuild", *there)
    assert all(count > before[worker] for worker, count in executed().items())
    xr.testing.assert_identical(xr.load_dataset(site.out / "20240101.nc"), local)


def test_the_commands_workers_read_calibrate_and_give_the_local_image(
    site, there, aegean, mispointed, monkeypatch
):
    swath, paths = mispointed(aegean[1], 3, -2), [site.folder / f"{n}.nc" for n in range(2)]
    for number, path in enumerate(paths):
        write_swath(swath.select(swath.scan // 40 == number), path)

    def made(name, *flags):
        words = "reconstruct", *paths, "--grid", "EASE2_N25km", "--bbox", 22, 36, 26, 39, *flags
        result = CliRunner().invoke(main, list(map(str, (*words, "-o", site.folder / name))))
        assert result.exit_code == 0, result.exception
        return xr.load_dataset(site.folder / name)

    local = made("local.nc")
    monkeypatch.setattr(ingest, "open_granule", lambda _: pytest.fail("read by the client"))
    xr.testing.assert_identical(made("remote.nc", *there), local)
    assert local.tb.pointing_look_km != 0


def test_workers_that_see_other_files_are_sent_the_granules(two_days, there, monkeypatch):
    made = products(two_days)
    shutil.rmtree(two_days.out)
    for module in (index, reading):
        monkeypatch.setattr(module, "stamp_of", lambda path: f"{stamp_of(path)} on this machine")
    assert two_days.run(*there)["output"].count("this machine sends them") == 1
    assert products(two_days) == made


def test_a_copy_of_a_file_is_not_taken_for_it(tmp_path):
    path = tmp_path / "a.nc"
    path.write_text("a")
    stamps = {path: stamp_of(path)}
    reading.check_stamps(stamps)
    while stamp_of(path) == stamps[path]:  # the clock ticks coarsely
        shutil.copy2(path, tmp_path / "copy").replace(path)
    with pytest.raises(reading.ChangedFileError):
        reading.check_stamps(stamps)


def test_a_worker_of_another_version_stops_the_run(two_days, there, monkeypatch):
    monkeypatch.setattr(graph, "__version__", "0.0.0")
    report = two_days.run("--rebuild", *there, code=1)
    assert "a worker has unswath" in report["error"]


def test_a_stopped_run_waits_for_no_worker_and_leaves_nothing(site, client, there):
    for day in (1, 2):
        site.granule(f"{day}.nc", f"2024-01-0{day}T06:00")
    site.configure("{date}.zarr")
    waits, go = site.folder / "waits", site.folder / "go"

    def wait():
        waits.touch()
        while not go.exists():
            time.sleep(0.01)

    patch_workers(client, wait)
    path = site.folder / "report.json"
    words = [sys.executable, "-m", "unswath", "run", site.job, "--report", path, *there]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as run:
        while not waits.exists():
            assert run.poll() is None
            time.sleep(0.01)
        run.send_signal(signal.SIGTERM)
        assert "Traceback" not in run.stderr.read()
    go.touch()
    while any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()):
        time.sleep(0.01)
    assert (run.returncode, json.loads(path.read_text())["status"]) == (1, "interrupted")
    assert [each.name for each in site.out.iterdir()] == [".unswath"]


def test_a_killed_workers_product_goes_to_another(two_days, client, there, monkeypatch):
    made, once = products(two_days), two_days.folder / "once"
    once.touch()

    def die():
        try:
            once.unlink()
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    patch_workers(client, die)
    forbid_local_reading(monkeypatch)
    assert len(two_days.run("--rebuild", *there)["built"]) == 2
    assert products(two_days) == made and not once.exists()


def test_products_that_guide_each_other_are_built_in_turn(site, there):
    for day in (1, 2):
        site.granule(f"{day}.nc", f"2024-01-0{day}T06:00")
    site.configure(method="guided", calibrate=False, guide="out/{date-1}.nc")
    assert len(site.run(*there)["built"]) == 2
    assert site.run()["names"] == {"skipped": ["20240101.nc", "20240102.nc"]}
