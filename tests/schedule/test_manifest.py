import base64
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from unswath.cli import main
from unswath.errors import UnswathError
from unswath.ingest import open_swath
from unswath.ingest.sources import transfer
from unswath.schedule.inputs.manifest import find_mismatch, list_files

CONTENT = b"time,lon,lat,tb_37v,footprint\n2024-01-01T06:00,-20,65,200,30\n"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.server.login = self.headers["Authorization"]
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        self.send_response(404 if self.server.body is None else status)
        self.end_headers()
        self.wfile.write(self.server.body or b"")

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "PAUSES_S", (0, 0))
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.body, server.requests, server.statuses = CONTENT, 0, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def write_manifest(folder, server, **changes):
    file = {
        "name": "a.csv",
        "url": f"http://127.0.0.1:{server.server_port}/a.csv",
        "size_bytes": len(CONTENT),
        "sha256": hashlib.sha256(CONTENT).hexdigest().upper(),
    }
    dataset = {"name": "points", "origin": "a test", "licence": "MIT", "files": [file | changes]}
    (folder / "manifest.yaml").write_text(yaml.safe_dump({"datasets": [dataset]}))
    return folder / "manifest.yaml"


def fetch(*arguments):
    return CliRunner().invoke(main, ["fetch", *map(str, arguments)])


def test_fetch_downloads_once_verifies_and_mends(tmp_path, server):
    manifest, path = write_manifest(tmp_path, server), tmp_path / "data/points/a.csv"
    assert (fetch(manifest).exit_code, fetch(manifest).exit_code, server.requests) == (0, 0, 1)
    path.write_bytes(CONTENT.upper())
    checked = fetch(manifest, "--check")
    assert checked.exit_code == 3 and "SHA-256" in checked.output and server.requests == 1
    assert fetch(manifest).exit_code == 0 and path.read_bytes() == CONTENT
    assert "Did you mean points?" in fetch(manifest, "pionts").output


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (None, "answered 404"),
        (CONTENT[:20], "it has 20 bytes"),
        (CONTENT * 2, f"more than {len(CONTENT)} bytes"),
        (CONTENT.upper(), "SHA-256"),
    ],
)
def test_a_wrong_download_leaves_no_file(tmp_path, server, body, cause):
    server.body = body
    result = fetch(write_manifest(tmp_path, server))
    assert result.exit_code == 3 and cause in result.output
    assert list((tmp_path / "data/points").iterdir()) == []


@pytest.mark.parametrize(("key", "value"), [("name", "../a"), ("sha256", "abc"), ("url", "a.csv")])
def test_a_bad_entry_is_refused_with_its_line(tmp_path, server, key, value):
    with pytest.raises(UnswathError, match=rf"line \d: datasets\.files\.{key}: expected"):
        list_files(write_manifest(tmp_path, server, **{key: value}), [], None)


def test_a_job_fetches_its_inputs_and_retries_next_time(site, server):
    write_manifest(site.folder, server)
    site.configure(inputs={"manifest": "manifest.yaml", "datasets": "points"})
    assert "Would fetch" in site.run("--dry-run")["output"] and server.requests == 0
    server.body = None
    assert site.run(code=3)["names"] == {"failed": ["a.csv"]}
    server.body = CONTENT
    assert site.run()["names"] == {"built": ["20240101.nc"]}
    assert site.run()["names"] == {"skipped": ["20240101.nc"]} and server.requests == 2


def test_a_busy_server_is_asked_again_but_not_for_ever(tmp_path, server):
    manifest, server.statuses = write_manifest(tmp_path, server), [503] * 3
    result = fetch(manifest)
    assert "answered 503" in result.output and server.requests == 3
    server.statuses = [500, 429]
    assert fetch(manifest).exit_code == 0
    server.statuses = [429]
    assert len(open_swath(f"http://127.0.0.1:{server.server_port}/a.csv")) == 1


def test_a_login_comes_from_netrc_and_a_refusal_says_so(tmp_path, server, monkeypatch):
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    manifest, server.statuses = write_manifest(tmp_path, server), [401]
    assert ".netrc" in fetch(manifest).output and server.login is None
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password pw")
    assert fetch(manifest).exit_code == 0
    assert server.login == "Basic " + base64.b64encode(b"me:pw").decode()


@pytest.mark.parametrize("status", [200, 401, 500])
def test_a_secret_is_neither_printed_nor_stored(site, server, status):
    url = f"http://me:SECRET@127.0.0.1:{server.server_port}/a.csv?Signature=SECRET"
    manifest, server.statuses = write_manifest(site.folder, server, url=url), [status] * 6
    site.configure(inputs={"manifest": "manifest.yaml"})
    assert "SECRET" not in str(site.run(code=0 if status == 200 else 3)) + fetch(manifest).output
    written = [each for each in site.folder.rglob("*") if each.is_file() and each != manifest]
    assert written and not any(b"SECRET" in each.read_bytes() for each in written)


@pytest.mark.parametrize(
    "url", ["ftp://me:SECRET@host/a", "https://me:SE/CRET@host/a b", "https://h/a?x=SECRET b"]
)
def test_a_refused_address_is_not_quoted(site, server, url):
    assert "CRET" not in fetch(write_manifest(site.folder, server, url=url)).output
    site.configure(inputs=url)
    assert "CRET" not in site.run(code=1)["output"]


def test_the_shipped_manifest_describes_the_real_granules(real):
    files = list_files(Path(__file__).resolve().parents[2] / "data_manifest.yaml", [], None)
    for file in files.values():
        if file.name != "ssmis_swath.npz":  # a folder may hold only the NetCDF that it becomes
            assert find_mismatch(file, real(file.name)) is None
