"""Run part of the tests against versions that `make install` does not use.

    python .ci/other_versions.py pulp4 | gymnasium [PYTEST OPTIONS]

Each run installs the checkout, without torch, into an environment that is deleted afterwards.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEED_TORCH = ("torch", "stable-baselines3")
NEEDS_MODELS = "tests/oracle/scoring/test_as_trained.py"
"""It trains Stable-Baselines3 models, and runs in `make test`."""


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower()


def find_python(version: str) -> str | None:
    """On PATH or under pyenv, whose shim on PATH may lead to no Python."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    name = f"python{version}"
    for found in (shutil.which(name), *sorted(pyenv.glob(f"versions/{version}*/bin/{name}"))):
        check = [str(found), "-c", "import ensurepip"]
        if found and subprocess.run(check, capture_output=True).returncode == 0:
            return str(found)
    return None


def run_tests(python: str, wanted: str, extras: list[str], arguments: list[str]) -> int:
    """`wanted` replaces one pin of constraints.txt, and the other pins hold."""
    optional = PROJECT["optional-dependencies"]
    needs = [each for each in PROJECT["dependencies"] if name_of(each) not in NEED_TORCH]
    needs += [each for extra in extras for each in optional[extra]]
    tools = ("hypothesis", "moviepy", "pytest", "pytest-xdist")
    needs += [each for each in optional["dev"] if name_of(each) in tools]
    pins = (ROOT / "constraints.txt").read_text().splitlines()
    with tempfile.TemporaryDirectory(prefix="hubenv-") as name:
        folder = Path(name)
        constraints = folder / "constraints.txt"
        constraints.write_text("\n".join(pin for pin in pins if name_of(pin) != name_of(wanted)))
        install = [f"{folder}/venv/bin/python", "-m", "pip", "install", "--quiet"]
        for command in (
            [python, "-m", "venv", f"{folder}/venv"],
            [*install, "--no-compile", "--constraint", str(constraints), wanted, *needs],
            [*install, "--no-deps", str(ROOT)],
            [f"{folder}/venv/bin/pytest", "-p", "no:cacheprovider", *arguments],
        ):
            if status := subprocess.run(command, cwd=ROOT).returncode:
                return status
    return 0


def main(which: str = "", *options: str) -> int | str:
    if which == "pulp4":
        if (python := find_python("3.12")) is None:
            print("Skipped the tests with PuLP 4: there is no Python 3.12 on PATH or under pyenv.")
            return 0
        tests = ["tests/oracle", f"--ignore={NEEDS_MODELS}", *options]
        return run_tests(python, "pulp>=4,<5", ["profiles"], tests)
    if which == "gymnasium":
        allowed = next(each for each in PROJECT["dependencies"] if name_of(each) == which)
        lowest = re.findall(r">=([\d.]+)", allowed)[0]
        extras = ["mo-gymnasium", "pettingzoo", "profiles"]
        tests = ["tests/hubenv", "tests/released", "-k", "not stable_baselines3", *options]
        return run_tests(sys.executable, f"gymnasium=={lowest}", extras, tests)
    return __doc__


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
