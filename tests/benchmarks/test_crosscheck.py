import math

import pytest

from benchmarks import crosscheck
from benchmarks.committed_hubs import committed_hub


def test_random_hubs_agree_with_pypsa(capsys, thorough):
    hubs = 200 if thorough else 3
    assert crosscheck.main(["--hubs", str(hubs)]) == 0
    assert f"{hubs} of {hubs} hubs agree" in capsys.readouterr().out


@pytest.mark.parametrize("factor", [1 + 3e-6, math.nan])
def test_a_mismatch_is_named_and_fails(factor, capsys, monkeypatch):
    def slightly_off(hub, episode):
        return crosscheck.solve(hub, episode).cost * factor

    monkeypatch.setattr(crosscheck, "pypsa_optimum", slightly_off)
    assert crosscheck.main(["--hubs", "1", "--seed", "7"]) == 1
    said = capsys.readouterr().out
    assert "Mismatch on seed 7, hub 0" in said
    assert "0 of 1 hubs agree" in said


def test_hubs_follow_their_seed_and_have_chp_commitment_and_storage():
    hubs = [committed_hub(0, index) for index in range(10)]
    assert hubs[3].devices == committed_hub(0, 3).devices != committed_hub(1, 3).devices
    for hub in hubs:
        assert set(hub.devices["chp"].outputs) == {"electricity", "heat"}
        assert hub.devices["chp"].committed
        assert hub.devices["tank"].capacity_kwh > 0


def test_ramps_bind_and_agree_with_pypsa():
    hubs = [committed_hub(1, index, ramps=True) for index in range(20)]
    hub = next(hub for hub in hubs if hub.devices["chp"].ramp_kw_per_hour)
    assert crosscheck.compare(hub)[0] <= crosscheck.TOLERANCE
    free = hub.variant(change={"chp.ramp_kw_per_hour": None, "chp.initial_input_kw": None})
    ramped, unramped = (crosscheck.solve(h, h.episodes("test")[0]).cost for h in (hub, free))
    assert ramped > unramped + 1e-4 * abs(unramped)
