import runpy
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest


def disk_bytes(site):
    return sum(each.stat().st_size for each in site.out.glob("[!.]*"))


@pytest.mark.parametrize(("method", "suffix"), [("ave", "nc"), ("bucket", "nc"), ("ave", "tif")])
def test_the_disk_is_foreseen_within_a_factor_of_two(site, real, method, suffix):
    inputs = str(real("CSU_SSMI_*_F13_*.nc"))
    settings = {"inputs": inputs, "channels": ["19V", "37H"], "grid": "EASE2_N6.25km"}
    site.configure(f"{{date}}.{suffix}", method=method, region=[-30, 40, 20, 75], **settings)
    plan = site.run("--dry-run")
    site.run()
    assert 0.5 < plan["forecast_disk_bytes"] / disk_bytes(site) < 2
    assert plan["forecast_seconds"] > plan["planned"][0]["seconds"] > 0


def test_products_of_granules_that_are_not_here_yet(site, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for day in range(1, 5):
        site.granule(f"2024010{day}.nc", f"2024-01-0{day}T06:00")
    handler = partial(SimpleHTTPRequestHandler, directory=site.folder / "in")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/{{date}}.nc"
        site.configure(inputs={"url": url, "cache": "cache"}, start="2024-01-01", end="2024-01-04")
        unseen = site.run("--dry-run")
        site.run("--end", "2024-01-01")
        plan = site.run("--dry-run")
        server.shutdown()
    assert unseen["forecast_is_rough"] and unseen["forecast_disk_bytes"] > 0
    assert not plan["forecast_is_rough"] and "Would download 3 granules" in plan["output"]
    assert plan["forecast_disk_bytes"] == 3 * disk_bytes(site)


def test_the_page_of_job_keys_is_current():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs/job_keys.py"))
    assert script["PATH"].read_text("utf-8") == script["page"](), "run docs/job_keys.py"
