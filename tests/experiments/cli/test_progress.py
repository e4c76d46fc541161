from types import SimpleNamespace

import pytest

from hubenv_experiments.cli import progress


@pytest.mark.parametrize(
    ("seconds", "shown"),
    [(5, []), (25, ["40%", "80%"]), (36_000, ["20%", "40%", "60%", "80%"])],
)
def test_a_log_gets_a_few_lines_however_long_the_job(seconds, shown, monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now))
    with progress.progress("Working") as update:
        for done in range(1001):
            now = seconds * done / 1000
            update(done, 1000)
    assert capsys.readouterr().err.split() == ["Working", "...", *shown]
