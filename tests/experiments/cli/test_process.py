"""Promises that only a real process can show."""

import json
import os
import signal
import subprocess
import sys

import pytest

HUBENV = [sys.executable, "-m", "hubenv_experiments"]


def run(*command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_help_loads_no_heavy_library():
    done = run(*HUBENV, "--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"hubenv", "numpy", "pandas", "numba", "pulp", "torch", "gymnasium"}
    for command in ("demo", "list", "check", "solve", "train", "evaluate"):
        assert f"\n  {command} " in done.stdout


def test_json_is_alone_on_standard_output_even_if_native_code_prints(shop):
    noisy = (
        "import atexit, os; atexit.register(os.write, 1, b'solver noise');"
        "from hubenv_experiments.cli import main; main()"
    )
    done = run(sys.executable, "-c", noisy, "solve", shop(), "--json")
    assert json.loads(done.stdout)["cost"] == pytest.approx(6)
    assert "Solving 1 test episode" in done.stderr
    assert "solver noise" in done.stderr


def test_a_name_outside_the_terminals_encoding_is_spelt_out(shop):
    done = run(*HUBENV, "check", shop(('"shop"', '"café"')), PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert r"caf\xe9" in done.stdout


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_ends_with_one_line_and_leaves_no_folder(shop, tmp_path):
    with subprocess.Popen(
        [*HUBENV, "train", shop(), "--out", tmp_path / "policy"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background inherits a handler that ignores the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "Training ppo" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate()
    assert (process.returncode, output, errors) == (130, "", "Interrupted.\n")
    assert not (tmp_path / "policy").exists()
