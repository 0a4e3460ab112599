"""Jobs that download their granules, from stand-ins on the loopback address."""

import base64
import html
import json
import os
import socket
import subprocess
import sys
import threading
from datetime import date
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, quote, unquote, urlsplit

import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import unswath
from unswath.cli import main
from unswath.errors import UnswathError
from unswath.ingest import open_swath
from unswath.ingest.sources import transfer
from unswath.schedule.inputs import cache, feeds
from unswath.schedule.jobfile import job

DAILY = "{date:%Y/%m/%d}/*.nc"
ERROR_PAGE = b"<!DOCTYPE html><html><body>Back soon</body></html>"


class _Handler(SimpleHTTPRequestHandler):
    """`answers` gives, for the end of a path, what to do in place of each of its next requests."""

    def __init__(self, request, address, server):
        super().__init__(request, address, server, directory=server.root)

    def do_GET(self):
        self.server.asked.append(path := unquote(urlsplit(self.path).path))
        self.server.logins[path] = self.headers["Authorization"]
        queues = (queue for end, queue in self.server.answers.items() if path.endswith(end))
        (queue.pop(0) if (queue := next(queues, [])) else SimpleHTTPRequestHandler.do_GET)(self)

    def list_directory(self, path):
        if self.server.index is None:
            return super().list_directory(path)
        names = [each.name + "/" * each.is_dir() for each in Path(path).iterdir()]
        links = self.server.index(self, names)
        page = "".join(f'<A class=x HREF="{html.escape(link)}">name..&gt;</A>\n' for link in links)
        answer(200 if links else 403, page.encode())(self)

    def log_message(self, *arguments):
        pass


def answer(status, body=b"", **headers):
    def send(handler):
        handler.send_response(status)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(body)

    return send


def drop(handler):
    handler.connection.shutdown(socket.SHUT_RDWR)


@pytest.fixture(autouse=True)
def pauses_s(monkeypatch, tmp_path):
    """Also hides this machine's logins, and fails a test that looks up any other host."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "EARTHDATA_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name in ("NETRC", "AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    look_up, pauses_s = socket.getaddrinfo, []

    def loopback_only(host, *arguments, **options):
        assert host in ("127.0.0.1", "localhost")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=pauses_s.append))
    return pauses_s


@pytest.fixture
def web(site):
    """Serves the site's folder `in`, which its job reads through the server."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.root, server.url = site.folder / "in", f"http://127.0.0.1:{server.server_port}"
        server.asked, server.logins, server.answers, server.index = [], {}, {}, None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        follow(site, f"{server.url}/{DAILY}")
        site.configure(start="2024-01-01", end="2024-01-02")
        yield server
        server.shutdown()


def follow(site, url, **keys):
    site.configure(inputs={"url": url, "cache": "cache", **keys})


def put(site, time, name=None, **options):
    name = name or f"{time[:10].replace('-', '/')}/{time.replace(':', '')}.nc"
    (site.folder / "in" / name).parent.mkdir(parents=True, exist_ok=True)
    return site.granule(name, time, **options)


def cached(site):
    return sorted(each.name for each in (site.folder / "cache").rglob("*") if each.is_file())


def downloads(web):
    """Since the last call."""
    names = [Path(path).name for path in web.asked if path.endswith((".nc", ".h5"))]
    web.asked.clear()
    return sorted(names)


def stop(web):
    web.shutdown()
    web.server_close()


def set_clock(monkeypatch, day):
    for module in (cache, feeds, job):
        monkeypatch.setattr(module, "today", lambda: date.fromisoformat(day))


def images(folder):
    return {each.name: xr.load_dataset(each).tb for each in folder.glob("*.nc")}


def assert_same_images(found, expected):
    assert found.keys() == expected.keys() and expected
    assert all(found[name].equals(expected[name]) for name in expected)


def assert_no_secret(site, report):
    assert "SECRET" not in str(report)
    files = [each for each in site.folder.rglob("*") if each.is_file()]
    assert not any(b"SECRET" in os.fsencode(each) + each.read_bytes() for each in files)


INDEXES = {
    "python": None,
    "apache": lambda at, names: ["?C=N;O=D", "/", "/2024/01/", *map(quote, names)],
    "nginx": lambda at, names: ["../", "./", "#top", *(f"./{quote(name)}" for name in names)],
    "absolute": lambda at, names: [at.server.url + at.path + quote(name) for name in names],
    "rooted": lambda at, names: [at.path + quote(n.rstrip("/"), safe="&'+é") for n in names],
}


@pytest.mark.parametrize("style", INDEXES)
def test_each_granule_of_an_index_page_is_downloaded_once(site, web, style):
    names, web.index = ["100%41 a+b.nc", "http é&'#?.nc"], INDEXES[style]
    for hour, name in enumerate(names):
        put(site, f"2024-01-01T0{hour}:00", f"2024/01/01/{'in side/' * hour}{name}")
    (web.root / "2024/01/01/notes.txt").touch()
    follow(site, web.url + "/{date:%Y/%m/%d}/**/*.nc")
    assert site.run()["built"][0]["inputs"] == names == cached(site)
    assert site.run()["names"] == {"skipped": ["20240101.nc"]} and downloads(web) == names


@pytest.mark.parametrize(
    "pattern", ["{date:%Y%m}/*.nc", "2024*/g_{date}*", "**", "202401/g_{date}.nc", "old/*.nc"]
)
def test_layouts(site, web, pattern):
    put(site, "2024-01-02T06:00", "202401/g_20240102.nc")
    web.answers["/old/"] = [answer(301, Location="/202401")] * 2
    web.answers["/old/g_20240102.nc"] = [answer(301, Location="/202401/g_20240102.nc")] * 2
    # With no wildcard, no listing is needed.
    web.index = (
        INDEXES["apache" if "**" in pattern else "rooted"] if "*" in pattern else lambda *_: []
    )
    follow(site, f"{web.url}/{pattern}")
    assert site.run("--dry-run")["granules_downloaded"] == 1
    assert site.run()["names"] == {"built": ["20240102.nc"]}
    assert site.run()["granules_downloaded"] == 0 and cached(site) == ["g_20240102.nc"]


def test_no_folder_then_a_granule_from_before_midnight_then_a_late_one(site, web):
    report = site.run()
    assert report["names"] == {} and "has no granule for the job's days" in report["output"]
    put(site, "2023-12-31T23:59:57")
    put(site, "2024-01-03T06:00")
    assert site.run()["names"] == {"built": ["20240101.nc"]}
    put(site, "2024-01-01T12:00")
    assert site.run()["built"][0]["reason"] == "new input 2024-01-01T1200.nc"
    assert downloads(web) == ["2023-12-31T235957.nc", "2024-01-01T1200.nc"]


@pytest.mark.parametrize("fault", ["cut", "cut with no length", "page", "zeros", "404"])
def test_a_bad_download_is_not_kept_and_comes_again(site, web, fault):
    content = put(site, "2024-01-01T06:00").read_bytes()
    web.answers["01T0600.nc"] = 5 * [
        {
            "cut": answer(200, content[:-900], Content_Length=len(content)),
            "cut with no length": answer(200, content[:-900]),
            "page": answer(200, ERROR_PAGE),
            "zeros": answer(200, content[:100] + bytes(len(content) - 100)),
            "404": answer(404),
        }[fault]
    ]
    assert site.run(code=3)["names"] == {"failed": ["2024-01-01T0600.nc"]} and cached(site) == []
    web.answers.clear()
    assert site.run()["names"]["built"] == ["20240101.nc"]


@pytest.mark.parametrize("end", ["/01/01/", ".nc"])
def test_a_passing_fault_is_tried_again_after_a_pause(site, web, end, pauses_s):
    put(site, "2024-01-01T06:00")
    web.answers[end] = [drop, answer(429, Retry_After=7), answer(500), answer(503, Retry_After=999)]
    assert site.run()["names"] == {"built": ["20240101.nc"]} and pauses_s == [0.5, 7, 4, 60]


def test_with_the_server_down_the_cache_is_built(site, web, pauses_s):
    put(site, "2024-01-01T06:00")
    site.run()
    (site.out / "20240101.nc").unlink()
    stop(web)
    report = site.run(code=3)
    assert report["names"]["built"] == ["20240101.nc"] and not pauses_s
    assert [each["kind"] for each in report["failed"]] == ["source"]
    assert "goes on with the cache" in report["output"]


@pytest.mark.parametrize("group", ["day", "pass"])
def test_with_the_server_down_cleared_products_stay(site, web, monkeypatch, group):
    put(site, "2024-01-01T23:59:55")
    put(site, "2024-01-02T00:00:10", start_deg=61)
    set_clock(monkeypatch, "2024-01-02")
    follow(site, f"{web.url}/{DAILY}", keep_days=1)
    site.configure("{date}T{time}.nc", group=group)
    built = site.run()["names"]["built"]
    assert cached(site) == ["2024-01-02T000010.nc"]
    stop(web)
    assert site.run(code=3)["names"] == {"skipped": built, "failed": ["*.nc"]}
    report = site.run("--rebuild", code=3)
    assert not report["built"] and "could not be downloaded again" in report["output"]


def test_a_kill_in_a_download_leaves_nothing_for_good(site, web):
    path, begun, killed = put(site, "2024-01-01T06:00"), threading.Event(), threading.Event()
    part = answer(200, b"\x89HDF", Content_Length=10**6)
    web.answers[".nc"] = [lambda handler: (part(handler), begun.set(), killed.wait(60))]
    with subprocess.Popen([sys.executable, "-m", "unswath", "run", site.job]) as process:
        assert begun.wait(60)
        process.kill()
    killed.set()
    assert cached(site) and all(name.startswith(".") for name in cached(site))
    path.unlink()  # so no later download of the same name can tidy up
    assert site.run()["names"] == {} and cached(site) == []


def test_a_remote_name_stays_in_the_cache(site, web):
    content = put(site, "2024-01-01T06:00").read_bytes()
    up = ["../", "%2e%2e/", "..%2f", "%2e%2e%2F", "..\\", "..%5c", "a%2f..%2f..%2f..%2f"]
    links = [each * 4 + "x.nc" for each in up] + ["/x.nc", f"{quote(str(site.folder), '')}%2fx.nc"]
    links += [f"http://localhost:{web.server_port}/2024/01/01/x.nc", "C:x.nc", "%00x.nc", "//["]
    web.index = lambda at, names: [*links, "%2e%2e/", "a%2f..%2f../", *names]
    web.answers["x.nc"] = [answer(200, content)] * 99
    follow(site, web.url + "/{date:%Y/%m/%d}/**/*.nc")
    site.run()
    assert downloads(web) == cached(site) == ["2024-01-01T0600.nc"]
    assert not list(site.folder.parent.rglob("*x.nc"))


@given(st.lists(st.text("./\\:a\0", max_size=4), min_size=1, max_size=3))
def test_any_name_has_its_place_in_the_cache_or_none(names):
    path = feeds.place_in(Path("/cache"), names)
    assert path is None or Path(os.path.normpath(path)).parts == ("/", "cache", *names)


def test_the_period_and_the_cache_follow_the_clock(site, web, monkeypatch):
    paths = [put(site, f"2024-01-0{day}T06:00") for day in range(1, 7)]
    (folder := site.folder / "cache/2024/01/02").mkdir(parents=True)
    (folder / paths[1].name).write_bytes(paths[1].read_bytes())
    (folder / "mine.txt").touch()
    follow(site, f"{web.url}/{DAILY}", keep_days=3)
    site.configure(start=None, end=None, last_days=2)
    set_clock(monkeypatch, "2024-01-03")
    assert site.run()["names"] == {"built": ["20240102.nc", "20240103.nc"]}
    os.utime(site.folder / "cache/2024/01/03" / paths[2].name, (0, 0))  # now it is the user's
    site.configure(region=[-61, 55, 10, 80])  # so what was read before counts as unread
    set_clock(monkeypatch, "2024-01-07")
    assert site.run()["names"]["built"] == ["20240106.nc"]
    assert cached(site) == [*(paths[at].name for at in (1, 2, 4, 5)), "mine.txt"]


@pytest.mark.parametrize("group", ["day", "local_time", "pass", {"by": "day", "days": 3}], ids=str)
def test_reprocessing_holds_few_days_and_gives_the_products_of_local_files(site, web, group):
    # Six days, and a pass that is cut at the end of the first step.
    times = [f"2024-01-0{day}T06:00" for day in (1, 4, 5, 6)]
    times += ["2024-01-02T23:59:55", "2024-01-03T00:00:10"]
    names = sorted(put(site, time, tb_k=200 + n).name for n, time in enumerate(times))
    name = "{date}{part}.nc" if group == "local_time" else "{date}T{time}.nc"
    site.configure(name, inputs="in/**/*.nc", group=group, end="2024-01-06")
    site.run()
    expected, held = images(site.out), []
    site.out.rename(site.folder / "local")

    def count_days(handler):
        held.append(len({name[:10] for name in cached(site) if name[0] != "."}))
        SimpleHTTPRequestHandler.do_GET(handler)

    web.answers[".nc"] = [count_days] * 99
    follow(site, f"{web.url}/{DAILY}", keep_days=2)
    site.run()
    assert_same_images(images(site.out), expected)
    assert downloads(web) == names and max(held) <= 4 and cached(site) == []
    assert site.run()["names"].keys() == {"skipped"} and downloads(web) == []


def test_a_moved_job_knows_its_downloads_and_its_failures(site, web, monkeypatch):
    put(site, "2024-01-01T06:00")
    put(site, "2024-01-02T06:00")
    follow(site, f"{web.url}/{DAILY}", keep_days=1)
    set_clock(monkeypatch, "2024-01-02")
    (site.out / "20240102.nc").mkdir(parents=True)
    site.run(code=3)
    moved = site.folder.rename(site.folder.with_name("moved"))
    web.root, found = moved / "in", unswath.status(moved / "job.yaml")
    assert [each["day"] for each in found["failed"]] == ["2024-01-02"] and not found["missing"]
    (moved / "out/20240102.nc").rmdir()
    set_clock(monkeypatch, "2024-01-09")
    assert unswath.run(moved / "job.yaml")["granules_downloaded"] == 0
    assert not list(moved.glob("cache/*"))


def test_cleared_granules_come_again_when_they_are_needed(site, web):
    paths = [put(site, time) for time in ("2024-01-01T23:59:55", "2024-01-02T06:00")]
    follow(site, f"{web.url}/{DAILY}", keep_days=1)
    plan = site.run("--dry-run")
    assert plan["download_bytes"] == sum(path.stat().st_size for path in paths)
    assert {each.name for each in site.folder.iterdir()} == {"in", "job.yaml", "report.json"}
    assert downloads(web) == []
    site.run()
    expected, names = images(site.out), downloads(web)
    again = site.run("--rebuild", "--dry-run")
    assert (again["download_bytes"], len(again["planned"])) == (plan["download_bytes"], 2)
    for settings in ({"tile_size": 96}, {"nedt_k": 1}):  # the second changes how they are read
        site.configure(**settings)
        assert len(site.run()["built"]) == 2 and downloads(web) == names
        assert_same_images(images(site.out), expected)
    web.answers[paths[1].name] = [answer(200, ERROR_PAGE)]
    assert site.run("--rebuild", code=3)["names"]["built"] == ["20240101.nc"]
    assert paths[1].name not in cached(site)
    assert len(site.run("--rebuild")["built"]) == 2
    assert_same_images(images(site.out), expected)


def test_a_login_and_a_signature_go_only_where_they_belong(site, web):
    content = put(site, "2024-01-01T06:00").read_bytes()
    web.answers[".nc"] = [answer(401)]
    assert "login for 127.0.0.1 in ~/.netrc" in site.run(code=3)["output"]
    Path(os.environ["NETRC"]).write_text("machine 127.0.0.1 login me password SECRET")
    web.index = lambda at, names: [f"{name}?Signature=SECRET" for name in names]
    away = answer(302, Location=f"http://localhost:{web.server_port}/signed?Signature=SECRET")
    web.answers = {".nc": [away] * 2, "/signed": [answer(403), answer(200, content)]}
    assert_no_secret(site, [site.run(code=3), site.run()])
    login = "Basic " + base64.b64encode(b"me:SECRET").decode()
    assert (web.logins["/2024/01/01/"], web.logins["/signed"]) == (login, None)


@pytest.mark.parametrize(
    ("host", "login_host"),
    [
        ("data.gesdisc.earthdata.nasa.gov", "urs.earthdata.nasa.gov"),
        ("arthurhouhttps.pps.eosdis.nasa.gov", "arthurhouhttps.pps.eosdis.nasa.gov"),
    ],
)
def test_the_advice_after_a_401(host, login_host):
    assert f"for {login_host} in" in str(transfer.refusal(401, "", f"https://{host}/a", None))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"url": "https://me:SECRET@host/*.nc"}, "no login"),
        ({"url": "https://me:SE/CRET@host/*.nc"}, "no login"),
        ({"url": "https://host/{date}.nc?token=SECRET"}, "no query"),
        ({"url": "host/*.nc"}, "starts with https://"),
        ({"url": "s3://bucket"}, "add a pattern"),
        ({"url": "https://host/../*.nc"}, "start with a dot"),
        ({"url": "https://host/{date:%Y/%H}/*"}, "whole day"),
        ({"url": "https://host/{year}/*"}, "unknown field"),
        ({"earthdata": "A", "version": "../8"}, "version: expected one word"),
        ({"version": "08"}, "earthdata: this key is missing"),
        ({"earthdata": "A", "keep_days": "7 days"}, "whole number"),
    ],
)
def test_bad_keys(site, keys, cause):
    site.configure(inputs={"cache": "cache", **keys})
    with pytest.raises(UnswathError, match=cause) as caught:
        job.load_job(site.job)
    assert "CRET" not in str(caught.value)


def test_the_shipped_job_that_needs_no_login():
    shipped = job.load_job(Path(__file__).resolve().parents[2] / "configs/arctic_atms.yaml")
    assert len(feeds.feeds_of(shipped)) == 2 and shipped.inputs.keep_days > shipped.last_days


@pytest.fixture
def earthdata(site, web, monkeypatch):
    """CMR's search. `granules` are the collection A, version 08, as (path, start, end)."""
    earthaccess = pytest.importorskip("earthaccess")
    system = SimpleNamespace(cmr_base_url=f"{web.url}/search/", edl_hostname="localhost")
    monkeypatch.setattr(earthaccess, "PROD", system)
    monkeypatch.setattr(earthaccess.auth, "PROD", system)
    token = {"access_token": "SECRET-of-netrc", "expiration_date": "1/1/2099"}
    granted = SimpleNamespace(ok=True, json=lambda: token)
    monkeypatch.setattr(earthaccess.Auth, "_find_or_create_token", lambda _: granted)

    def item(path, start, end):
        times = {"BeginningDateTime": f"{start}:00.000Z", "EndingDateTime": f"{end}:00.000Z"}
        links = [{"URL": f"{web.url}/{path}", "Type": "GET DATA"}] if path else []
        links.append({"URL": "s3://protected/a.nc", "Type": "GET DATA VIA DIRECT ACCESS"})
        size = {"ArchiveAndDistributionInformation": [{"Size": 0.03, "SizeUnit": "MB"}]}
        umm = {"TemporalExtent": {"RangeDateTime": times}, "RelatedUrls": links}
        return {"meta": {}, "umm": umm | {"DataGranule": size}}

    def search(handler):
        web.query = query = {k: v[0] for k, v in parse_qs(urlsplit(handler.path).query).items()}
        first, last = query["temporal[]"].split(",")
        known = web.granules * ((query["short_name"], query["version"]) == ("A", "08"))
        hits = [each for each in known if each[1] <= last and each[2] >= first[:16]]
        [after] = json.loads(handler.headers["CMR-Search-After"] or "[0]")
        page = [item(*each) for each in hits[after : after + min(int(query["page_size"]), 2000)]]
        more = {"CMR_Search_After": [after + len(page)]} if page else {}
        body = json.dumps({"hits": len(hits), "items": page}).encode()
        answer(200, body, CMR_Hits=len(hits), **more)(handler)

    put(site, "2024-01-01T06:00", "a.nc")
    web.granules = [("a.nc", "2023-12-31T23:30", "2024-01-01T06:01")]
    web.granules.append(("later.nc", "2024-01-03T00:00", "2024-01-03T01:00"))
    web.answers["granules.umm_json"] = [search] * 99
    site.configure(inputs={"earthdata": "A", "version": "08", "cache": "cache"})
    return web


def test_earthdata_is_searched_page_by_page(site, earthdata, monkeypatch, pauses_s):
    earthdata.granules[:0] = [(None, "2024-01-01T00:00", "2024-01-01T00:01")] * 2000
    earthdata.answers["granules.umm_json"].insert(1, answer(429, Retry_After=3))
    monkeypatch.setenv("EARTHDATA_TOKEN", "SECRET")
    content = (earthdata.root / "a.nc").read_bytes()
    away = answer(303, Location=f"http://localhost:{earthdata.server_port}/signed?Key=SECRET")
    earthdata.answers |= {"a.nc": [away], "/signed": [answer(200, content)]}
    report = site.run()
    assert report["names"] == {"built": ["20240101.nc"]} and pauses_s == [3]
    assert_no_secret(site, report)
    logins = {"/search/granules.umm_json": None, "/a.nc": "Bearer SECRET", "/signed": None}
    assert earthdata.logins == logins
    del earthdata.granules[:2000]
    assert site.run()["granules_downloaded"] == 0
    stop(earthdata)
    assert site.run(code=3)["names"]["skipped"] == ["20240101.nc"]


def test_earthdata_logins(site, earthdata):
    size_bytes = (earthdata.root / "a.nc").stat().st_size
    assert 0.5 < site.run("--dry-run")["download_bytes"] / size_bytes < 2
    assert "there is no Earthdata login" in site.run(code=3)["output"]
    Path(os.environ["NETRC"]).write_text("machine localhost login me password SECRET")
    earthdata.answers["a.nc"] = [answer(401)]
    refused = site.run(code=3)
    assert "urs.earthdata.nasa.gov" in refused["output"] and downloads(earthdata) == ["a.nc"]
    assert_no_secret(site, [refused, site.run()])
    assert earthdata.logins["/a.nc"] == "Bearer SECRET-of-netrc"


def test_a_version_is_text(site, earthdata):
    site.job.write_text((text := site.job.read_text()).replace("'08'", "08"))
    assert "version: 08" in site.job.read_text()
    assert site.run("--dry-run")["granules_downloaded"] == 1
    site.job.write_text(text.replace("version: 08", "version: 8").replace("'08'", "8"))
    assert "leading zeros" in site.run()["output"]


@pytest.mark.parametrize(
    ("grid", "region", "box"),
    [
        ("EASE2_T25km", [175, -34, -178, -29], [173.8, -35, -176.8, -28]),
        ("EASE2_T25km", [170, 0, 190, 5], [169, -1, -169, 6]),
        ("EASE2_N25km", [-180, 50, 180, 90], [-180, 49, 180, 90]),
        ("EASE2_S25km", None, [-180, -90, 180, 1]),
    ],
)
def test_earthdata_is_searched_by_region(site, earthdata, grid, region, box):
    site.configure(grid=grid, region=region)
    site.run("--dry-run")
    found = [float(limit) for limit in earthdata.query["bounding_box"].split(",")]
    assert found == pytest.approx(box, abs=0.1)


@pytest.fixture
def bucket(site, monkeypatch):
    """Uploads the site's folder `in` to a new bucket, whose address it returns."""
    import boto3
    import s3fs
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", url)
    s3fs.S3FileSystem.clear_instance_cache()
    client = boto3.Session("dummy", "dummy", region_name="us-east-1").client("s3", endpoint_url=url)

    def upload(name, access):
        client.create_bucket(Bucket=name, ACL=access)
        for path in filter(Path.is_file, (site.folder / "in").rglob("*")):
            key = path.relative_to(site.folder / "in").as_posix()
            client.put_object(Bucket=name, Key=key, Body=path.read_bytes(), ACL=access)
        return f"s3://{name}"

    upload.stop = server.stop
    yield upload
    server.stop()
    s3fs.S3FileSystem.clear_instance_cache()


def test_a_public_bucket_needs_no_login(site, bucket):
    path = put(site, "2024-01-01T06:00", "2024/01/01/a b+%20é.nc")
    xr.load_dataset(path).to_zarr(site.folder / "in/a.zarr", zarr_format=2)
    url = bucket("public", "public-read")
    follow(site, f"{url}/{DAILY}")
    site.configure(start="2024-01-01", end="2024-01-02")
    assert site.run("--dry-run")["download_bytes"] == path.stat().st_size
    assert site.run()["names"] == {"built": ["20240101.nc"]}
    assert site.run()["granules_downloaded"] == 0
    assert len(open_swath(f"{url}/a.zarr")) == len(open_swath(path))
    words = ["--grid", "EASE2_N25km", "--method", "bucket", "-o", str(site.folder / "a.nc")]
    done = CliRunner().invoke(main, ["reconstruct", f"{url}/2024/01/01/{path.name}", *words])
    assert done.exit_code == 0, done.output


def test_a_private_bucket_needs_one(site, bucket, monkeypatch):
    import s3fs

    put(site, "2024-01-01T06:00")
    follow(site, f"{bucket('private', 'private')}/{DAILY}")
    site.configure(start="2024-01-01", end="2024-01-01")
    assert "it needs a login" in site.run(code=3)["output"]
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "SECRET")
    s3fs.S3FileSystem.clear_instance_cache()
    report = site.run()
    assert report["names"] == {"built": ["20240101.nc"]}
    assert_no_secret(site, report)


def test_atms_pairs_in_two_folders_of_a_bucket(site, bucket, real):
    for kind, folders in [("SATMS", ["SDR/20181022", "."]), ("GATMO", ["GEO/20181022", "."])]:
        for folder in folders:
            (site.folder / "in" / folder).mkdir(parents=True, exist_ok=True)
            path = real(f"{kind}_npp_*")
            (site.folder / "in" / folder / path.name).write_bytes(path.read_bytes())
    url = bucket("atms", "public-read")
    assert len(open_swath(f"{url}/{real('SATMS_npp_*').name}", "23QV")) == 12 * 96
    follow(site, [url + "/SDR/{date}/SATMS*.h5", url + "/GEO/{date}/GATMO*.h5"], keep_days=1)
    site.configure(grid="EASE2_T25km", region=None, channels="23QV")
    site.configure(start="2018-10-21", end="2018-10-23")
    for options, count in [([], 2), ([], 0), (["--rebuild"], 2)]:
        report = site.run(*options)
        assert report["names"] == {"built" if count else "skipped": ["20181022.nc"]}
        assert report["granules_downloaded"] == count and cached(site) == []
