"""``fetch_data``, against a server on this machine that stands in for GitHub."""

import hashlib
import os
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pooch
import pytest

import qxr
from qxr.io import public_data
from qxr.io.public_data import Source, sources

NAME, CONTENT = "wells/a.las", b"~V\n" * 50_000
SOURCE = Source("owner/repo", "c0ffee", "logs/well #1.las", hashlib.sha256(CONTENT).hexdigest())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.server.status is None:  # hang up
            return
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.body) + self.server.withheld))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(pooch, "os_cache", lambda project: tmp_path / "cache" / project)
    monkeypatch.delenv("QXR_TEST_DATA", raising=False)
    return tmp_path / "cache" / "qxr"


@pytest.fixture
def server(cache, monkeypatch):
    """Downloads are allowed only here, once the address is that of the local server."""
    with HTTPServer(("127.0.0.1", 0), Handler) as local:
        local.asked, local.status, local.body, local.withheld = [], 200, CONTENT, 0
        monkeypatch.setattr(public_data, "_SERVER", f"http://127.0.0.1:{local.server_port}")
        monkeypatch.setattr(public_data, "sources", lambda: {NAME: SOURCE})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("QXR_OFFLINE")
        thread = threading.Thread(target=local.serve_forever, args=(0.01,))
        thread.start()
        yield local
        local.shutdown()
        thread.join()


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def put(path, content):
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    return path


def test_a_file_is_downloaded_once_from_its_repository_commit_and_path(server, cache):
    path = qxr.fetch_data(NAME)
    assert path == qxr.fetch_data(NAME) == cache / NAME
    assert path.read_bytes() == CONTENT
    assert server.asked == ["/owner/repo/c0ffee/logs/well%20%231.las"]


def test_the_users_folder_comes_first(server, cache, tmp_path, monkeypatch):
    put(cache / NAME, CONTENT)
    own = put(tmp_path / "own" / NAME, CONTENT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QXR_TEST_DATA", "own")
    assert qxr.fetch_data(NAME) == own
    assert not server.asked


def test_what_the_users_folder_lacks_goes_to_the_cache(server, cache, tmp_path, monkeypatch):
    monkeypatch.setenv("QXR_TEST_DATA", str(tmp_path / "own"))
    assert qxr.fetch_data(NAME) == cache / NAME
    assert not (tmp_path / "own").exists()


def test_a_changed_file_of_the_users_is_refused_and_kept(server, tmp_path, monkeypatch):
    own = put(tmp_path / "own" / NAME, b"edited")
    monkeypatch.setenv("QXR_TEST_DATA", str(tmp_path / "own"))
    with pytest.raises(qxr.InputError, match=r"checksum differs\. Replace it"):
        qxr.fetch_data(NAME)
    assert own.read_bytes() == b"edited"
    assert not server.asked


def test_a_damaged_cache_is_mended(server, cache):
    put(cache / NAME, b"damaged")
    assert qxr.fetch_data(NAME).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 404, "body": b""}, "could not be downloaded: 404"),
        ({"status": None}, "could not be downloaded: .*Connection"),
        ({"body": CONTENT[:100], "withheld": 100}, "could not be downloaded|wrong SHA-256"),
        ({"body": b"<html>Log in</html>"}, "wrong SHA-256"),
    ],
    ids=["missing", "hung up", "cut short", "other content"],
)
def test_a_failed_download_says_why_and_leaves_nothing(server, cache, fault, cause):
    put(cache / NAME, b"damaged")
    vars(server).update(fault)
    with pytest.raises(OSError, match=cause) as refusal:
        qxr.fetch_data(NAME)
    assert f"save {SOURCE.url} as {NAME}" in str(refusal.value)
    assert not files_in(cache)
    vars(server).update(status=200, body=CONTENT, withheld=0)
    assert qxr.fetch_data(NAME).read_bytes() == CONTENT


def test_a_cache_that_cannot_be_written_is_not_blamed_on_the_network(server, cache):
    put(cache, b"a file where the folder should be")
    with pytest.raises(OSError, match="could not be written to"):
        qxr.fetch_data(NAME)


def test_offline_the_cache_serves_and_the_server_is_not_asked(server, cache, monkeypatch):
    monkeypatch.setenv("QXR_OFFLINE", "1")
    with pytest.raises(OSError, match="QXR_OFFLINE forbids"):
        qxr.fetch_data(NAME)
    assert put(cache / NAME, CONTENT) == qxr.fetch_data(NAME)
    assert not server.asked


def test_every_other_test_is_offline():
    assert os.environ["QXR_OFFLINE"] == "1"


@pytest.mark.parametrize("name", ["wells/L30.las", "L-30.las", "l-30", "wells\\L-30.las"])
def test_a_near_name_is_suggested(cache, name):
    with pytest.raises(qxr.InputError, match=r"Did you mean 'wells/L-30\.las'"):
        qxr.fetch_data(name)


@pytest.mark.parametrize("name", ["../x", "x", "wells/../x", "", None, ["x"], Path("x")])
def test_a_name_outside_the_table_is_unknown_even_if_the_file_exists(
    cache, tmp_path, monkeypatch, name
):
    put(tmp_path / "own" / "x", CONTENT)
    (tmp_path / "x").write_bytes(CONTENT)
    monkeypatch.setenv("QXR_TEST_DATA", str(tmp_path / "own"))
    with pytest.raises(qxr.InputError, match=r"no public file|must be text"):
        qxr.fetch_data(name)


def test_the_table_pins_every_file():
    assert sources()["wells/L-30.las"].url == (
        "https://raw.githubusercontent.com/seg/tutorials-2014/"
        "aab1cf917bc4b223e1061d2984aa1bce4bc41a1c/1406_Make_a_synthetic/L-30.las"
    )
    for name, source in sources().items():
        assert re.fullmatch(r"(\w+/)+\w[\w.-]*", name)
        assert re.fullmatch(r"[0-9a-f]{40} [0-9a-f]{64}", f"{source.commit} {source.sha256}")


def test_the_table_has_the_checksums_of_the_real_files(data):
    for name in sources():
        assert qxr.fetch_data(name) == (data / name).resolve()


def test_importing_qxr_does_not_import_pooch():
    code = "import sys, qxr; sys.exit('pooch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
