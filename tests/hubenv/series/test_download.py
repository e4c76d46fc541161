"""The real download code, against a server on loopback."""

import errno
import hashlib
import io
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pooch
import pytest

import hubenv
from hubenv import HubError
from hubenv.series import datasets, download
from hubenv.series.download import Remote
from small_hubs import grid, hub_of, load, site_table

CONTENT = site_table(days=10).to_csv().encode()


class Authors(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """It has the only data set that there is, so no other address can be asked for."""
    with HTTPServer(("127.0.0.1", 0), Authors) as server:
        server.requests, server.status, server.body = 0, 200, CONTENT
        server.url = f"http://127.0.0.1:{server.server_port}/site.csv"
        remote = Remote(server.url, hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr(datasets, "FILES", {"trondheim": [remote]})
        monkeypatch.setattr(download, "user_cache_path", lambda _: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv("HUBENV_DATA")
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def house():
    return hub_of(24, {"series": {"dataset": "trondheim"}}, grid=grid("price"), house=load("load"))


def files_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


def refused(url, cause, folder):
    with pytest.raises(HubError, match=cause) as caught:
        house()
    assert all(part in str(caught.value) for part in ("trondheim/site.csv", url, "HUBENV_DATA"))
    assert files_in(folder) == []


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(server, tmp_path, capsys):
    first = house().episodes("train")[0]
    assert first.series["load"] == pytest.approx(site_table(days=10)["load"][:24].tolist())
    assert files_in(tmp_path) == ["cache/data/trondheim/site.csv"]
    assert house().variant(change={"grid.max_kw": 50}).episodes("train")[0].same_as(first)
    assert server.requests == 1
    (tmp_path / "cache/data/trondheim/site.csv").write_bytes(CONTENT[:-9])
    assert house().episodes("train")[0].same_as(first)
    assert server.requests == 2
    assert capsys.readouterr().out == ""  # That is for a command's JSON.


def test_a_terminal_shows_progress(server, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    house()
    assert "100%" in terminal.getvalue()


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, CONTENT.replace(b"5", b"6"), "wrong checksum"),
        (200, CONTENT[:3000], "connection was cut|wrong checksum"),  # By urllib3's version.
        (404, CONTENT, "answered 404"),
    ],
    ids=["changed", "cut", "gone"],
)
def test_a_bad_answer_leaves_nothing_and_can_be_retried(server, tmp_path, status, body, cause):
    server.status, server.body = status, body
    refused(server.url, cause, tmp_path)
    server.status, server.body = 200, CONTENT
    assert house().splits


@pytest.mark.parametrize("connects", [False, True])
def test_no_network_or_a_silent_server(server, tmp_path, monkeypatch, connects):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.05)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if connects:
            deaf.listen()
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/site.csv"
        datasets.FILES["trondheim"] = [Remote(url, "0" * 64)]
        refused(url, "cannot be reached", tmp_path)


def test_a_full_disk(server, tmp_path, monkeypatch):
    class Filling(io.FileIO):
        def write(self, data):
            if self.tell():
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(pooch.downloaders, "open", Filling, raising=False)
    refused(server.url, "No space left", tmp_path)


def test_ctrl_c_leaves_nothing(server, tmp_path, monkeypatch):
    class Stopped(io.FileIO):
        def write(self, data):
            super().write(data)
            raise KeyboardInterrupt

    monkeypatch.setattr(pooch.downloaders, "open", Stopped, raising=False)
    with pytest.raises(KeyboardInterrupt):
        house()
    assert files_in(tmp_path) == []


def test_a_cache_that_cannot_be_made(server, tmp_path):
    (tmp_path / "cache").touch()
    refused(server.url, "cannot be written to", tmp_path / "cache")


def test_hubenv_data_is_read_and_checked_and_nothing_is_downloaded(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HUBENV_DATA", str(tmp_path))
    refused(server.url, "cannot be read", tmp_path)
    (path := tmp_path / "trondheim/site.csv").parent.mkdir()
    path.write_bytes(CONTENT + b"\n")
    with pytest.raises(HubError, match="checksum differs"):
        house()
    assert path.read_bytes() == CONTENT + b"\n"
    path.write_bytes(CONTENT)
    assert house().splits
    assert server.requests == 0


def test_a_wrong_column_is_blamed_on_the_data_set(server):
    with pytest.raises(HubError, match="data set trondheim: there is no column 'lode'"):
        house().variant(change={"series.load.column": "lode"})


def test_listing_and_the_plain_presets_ask_for_no_file(server):
    datasets.FILES.clear()
    assert len(hubenv.list_presets(real=True)) == 4
    assert not any(hubenv.load(name).series.dataset for name in hubenv.list_presets())
    with pytest.raises(HubError, match="'trondheim'"):
        hubenv.load("trondhiem")
