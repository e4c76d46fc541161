from hubenv import list_presets


def test_names_presets_agents_and_policies(hubenv):
    listed = hubenv.json("list")
    assert {row["name"]: row["description"] for row in listed["presets"]} == list_presets()
    assert [row["name"] for row in listed["real"]] == list(list_presets(real=True))
    assert "ppo" in [row["name"] for row in listed["agents"]]
    assert {"idle", "random"} <= {row["name"] for row in listed["policies"]}

    rows = hubenv.rows("list")
    for entry in (entry for group in listed.values() for entry in group):
        assert [entry["name"], *entry["description"].split()] in rows


def test_every_listed_preset_can_be_used(hubenv):
    for preset in hubenv.json("list")["presets"]:
        assert hubenv.json("check", preset["name"])["warnings"] == []
