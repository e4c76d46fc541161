import json

import pytest
from typer.testing import CliRunner

from hubenv_experiments.cli import app

# Idle buys 10 kWh in each step and pays 8. Moving 10 kWh from 0.30 to 0.10 saves 2.
SHOP = """
name = "shop"
currency = "EUR"
episode_steps = 4

[devices.grid]
kind = "supply"
carrier = "electricity"
price = [0.1, 0.1, 0.3, 0.3]
co2_kg_per_kwh = 0.5

[devices.lights]
kind = "demand"
carrier = "electricity"
power_kw = 10

[devices.battery]
kind = "storage"
carrier = "electricity"
capacity_kwh = 10
max_charge_kw = 10
max_discharge_kw = 10
"""


class Shell:
    """Runs `hubenv`, and holds every run to the command line's promises."""

    def run(self, *args):
        return CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)

    def text(self, *args):
        result = self.run(*args)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    def rows(self, *args):
        return [line.split() for line in self.text(*args).splitlines()]

    def json(self, *args):
        def refuse(constant):
            pytest.fail(f"{constant} is not JSON")

        answer = json.loads(self.text(*args, "--json"), parse_constant=refuse)
        assert isinstance(answer, dict)
        return answer

    def mistake(self, *args):
        result = self.run(*args)
        assert result.exit_code == 2
        assert result.stdout == ""
        assert result.stderr.count("Error: ") == 1
        assert "Traceback" not in result.stderr
        return result.stderr


@pytest.fixture(scope="session")
def hubenv():
    return Shell()


@pytest.fixture
def shop(tmp_path):
    """Writes the shop's hub file, with each (old, new) pair of texts swapped."""

    def write(*swaps):
        text = SHOP
        for old, new in swaps:
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "shop.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write
