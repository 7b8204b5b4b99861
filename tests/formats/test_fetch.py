"""Every test names a mirror on loopback; none may use the default address."""

import http.server
import threading

import pytest

import fwpa
from fwpa.cli.main import main
from fwpa.problem import best_known, download
from tests.formats.writers import SAMPLE, SINGLE, layout_text

CONTENT = {"a.txt": layout_text("orlib", SAMPLE).encode(), "b.txt": layout_text("orlib", SINGLE).encode()}


class Mirror(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.requests.append(self.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        body = self.server.files[name]
        if fault == "silent":
            self.server.finished.wait(5)
        elif isinstance(fault, int):
            self.send_error(fault)
        else:
            body = {"changed": body.replace(b"101", b"102"), "page": b"<html>Sign in</html>"}.get(fault, body)
            self.send_response(200)
            if fault != "cut unsized":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:20] if fault in ("cut", "cut unsized") else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.faults, server.requests, server.finished = CONTENT, [], [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/files"
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(download, "OR_LIBRARY", server.url)
        monkeypatch.setattr(download, "RETRY_PAUSES", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def fetch(server, tmp_path, monkeypatch):
    """Runs the command for two small files; returns its status and what is then in the folder."""
    known = {"a.txt": [SAMPLE.fingerprint], "b.txt": [SINGLE.fingerprint]}
    monkeypatch.setattr(best_known, "orlib_fingerprints", lambda: known)

    def run(mirror=server.url, folder=tmp_path):
        status = main(["fetch", "--mirror", mirror, "--data-dir", str(folder)])
        return status, {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    return run


def test_files_are_downloaded_once(server, fetch, capsys):
    assert fetch() == fetch() == (0, CONTENT)
    assert server.requests == ["/files/a.txt", "/files/b.txt"]
    assert "[2/2] b.txt" in capsys.readouterr().err


@pytest.mark.parametrize("fault", [503, 429, "cut", "cut unsized"])
def test_passing_faults_are_retried(server, fetch, fault):
    server.faults = [fault, fault]
    assert fetch() == (0, CONTENT)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([404], "404"),
        (["changed"], "instance 0 differ"),
        (["page"], "not the published"),
        (["cut"] * 3, "cut short"),
    ],
)
def test_a_bad_file_leaves_nothing_and_the_others_still_come(server, fetch, capsys, faults, message):
    server.faults = list(faults)
    assert fetch() == (1, {"b.txt": CONTENT["b.txt"]})
    assert message in capsys.readouterr().err


def test_a_silent_server_is_given_up(server, fetch, monkeypatch, capsys):
    monkeypatch.setattr(download, "SILENCE_SECONDS", 0.1)
    server.faults = ["silent"] * 3
    assert fetch() == (1, {})
    assert "/files/b.txt" not in server.requests
    assert "timed out" in capsys.readouterr().err


def test_a_different_file_of_the_same_name_is_kept(fetch, tmp_path):
    (tmp_path / "a.txt").write_bytes(b"mine")
    assert fetch() == (1, CONTENT | {"a.txt": b"mine"})


def test_bad_arguments_are_refused_before_any_request(server, fetch, tmp_path):
    (tmp_path / "file").touch()
    assert fetch(mirror="some/folder")[0] == fetch(folder=tmp_path / "file" / "data")[0] == 2
    assert server.requests == []


def test_names_work_after_fetching_the_real_files(server, public_data, tmp_path, monkeypatch):
    server.files = {path.name: path.read_bytes() for path in (public_data / "orlib").iterdir()}
    monkeypatch.setenv("FWPA_DATA", str(tmp_path / "data"))
    assert main(["fetch", "--mirror", server.url]) == 0
    assert best_known.lookup(fwpa.read("10.250.00")).value == 59187
