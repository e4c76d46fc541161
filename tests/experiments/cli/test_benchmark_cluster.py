"""`--scheduler`, against a scheduler and two workers that listen on 127.0.0.1 only."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import dask
import pytest
from distributed import Client

from small_hubs import site_table

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_for(find):
    deadline = time.monotonic() + 120
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture
def cluster(tmp_path):
    """A client, and the workers' processes by name."""
    home = tmp_path / "cluster"
    home.mkdir()
    with ExitStack() as stack:

        def start(part, *words):
            program = [sys.executable, "-m", f"distributed.cli.dask_{part}", *LOOPBACK, *words]
            process = stack.enter_context(subprocess.Popen(program, cwd=home))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file = home / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
        workers = {name: start("worker", address, "--name", name, *options) for name in "ab"}
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def untimed(figures):
    return {key: value for key, value in figures.items() if not key.endswith("_seconds")}


def test_results_equal_local_ones_though_a_worker_is_killed(hubenv, shop, tmp_path, cluster):
    client, workers = cluster
    site_table(days=20).to_csv(tmp_path / "series.csv")
    hub = shop(
        ("[0.1, 0.1, 0.3, 0.3]", '"price"'), ("episode_steps = 4", '[series]\nfile = "series.csv"')
    )
    words = ("benchmark", "--hub", hub, "--agent", "ppo,random", "--seeds", 2, "--steps", 1)
    local = hubenv.json(*words, "--out", tmp_path / "local", "--workers", 2)

    def kill_a_busy_worker():
        address = wait_for(lambda: next((w for w, n in client.processing().items() if n), None))
        hub.unlink()  # The workers must do without the client's files.
        (tmp_path / "series.csv").unlink()
        name = client.scheduler_info()["workers"][address]["name"]
        workers[name].kill()

    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_a_busy_worker)
        address = client.scheduler.address
        remote = hubenv.json(*words, "--out", tmp_path / "remote", "--scheduler", address)
        killed.result()
    assert len(client.nthreads()) == 1
    assert [row["seeds"] for row in remote["rows"]] == [None, 2]
    assert list(map(untimed, remote["rows"])) == list(map(untimed, local["rows"]))
    for seed in range(2):
        path = f"benchmark-runs/shop/ppo-seed-{seed}/weights.safetensors"
        assert (tmp_path / "remote" / path).read_bytes() == (tmp_path / "local" / path).read_bytes()


def test_mistakes_with_a_scheduler(hubenv, shop, tmp_path, monkeypatch):
    words = ("benchmark", "--hub", shop(), "--out", tmp_path / "out", "--scheduler")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))  # Reserved, and not listening.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in hubenv.mistake(*words, address)
        assert "--scheduler is empty" in hubenv.mistake(*words, "")
        assert "cannot go with" in hubenv.mistake(*words, address, "--workers", 2)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "pip install 'distributed>=2024.8'" in hubenv.mistake(*words, address)
    assert not (tmp_path / "out").exists()


def test_workers_are_sent_the_users_code_and_each_edit(
    hubenv, shop, tmp_path, cluster, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # The workers are in another folder.
    (tmp_path / "kinds.py").write_text(
        "import hubenv.devices\nclass Tenant(hubenv.devices.Demand):\n    kind: str = 'tenant'"
    )
    (tmp_path / "mine.py").write_text(
        "from tuning import SHARE\ndef train(hub, seed):\n"
        "    return lambda seen: [SHARE * seed if seen[0] == 1 else -float(seen[0] <= 0.5)]"
    )
    words = ("benchmark", "--hub", shop(('"demand"', '"tenant"')), "--import", "kinds", "--force")
    words += ("--agent", "mine:train", "--seeds", 2, "--scheduler", cluster[0].scheduler.address)
    for share in (1.0, 0.5):
        (tmp_path / "tuning.py").write_text(f"SHARE = {share}")
        assert hubenv.json(*words)["rows"][0]["captured"] == pytest.approx(share / 2)
