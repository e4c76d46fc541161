import pandas as pd
import pytest


def test_a_study_prints_and_saves_the_same_figures_and_never_overwrites(
    hubenv, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    result = hubenv.json("study", "district")
    folder = tmp_path / "runs/study-district"
    assert sorted(path.name for path in folder.iterdir()) == sorted(result["files"])
    saved = pd.read_csv(folder / "comparison.csv")
    assert saved["ours"].tolist() == pytest.approx([row["ours"] for row in result["comparisons"]])
    assert (folder / next(n for n in result["files"] if "png" in n)).read_bytes()[1:4] == b"PNG"

    assert "is not empty" in hubenv.mistake("study", "district", "--out", folder)
    text = hubenv.text("study", "district")
    assert "study-district-2" in text
    assert all(row["what"] in text and row["reason"] in text for row in result["comparisons"])


def test_an_unknown_study_is_a_mistake(hubenv):
    assert "Did you mean 'village'?" in hubenv.mistake("study", "vilage")
