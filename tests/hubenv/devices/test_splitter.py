import pytest

from hubenv import HubError
from promises import check_promises
from small_hubs import engine, gas, grid, hub_of, load, only


def plant(shares):
    return hub_of(
        2,
        grid=grid(),
        gas=gas(),
        split={"kind": "splitter", "input": "gas", "shares": shares, "rest": "boiler_gas"},
        chp=engine(input="chp_gas", outputs={"electricity": 0.4, "heat": 0.4}),
        boiler=engine(input="boiler_gas", outputs={"heat": 0.8}),
        house=load(50),
        radiators=load(14, "heat"),
    )


def test_the_gas_is_shared_as_told_though_the_chp_would_be_cheaper():
    hub = plant({"chp_gas": [0.25, 1]})
    schedule = check_promises(hub, only(hub)).schedule
    assert schedule["chp.input_kw"].tolist() == pytest.approx([5, 35])
    assert schedule["boiler.input_kw"].tolist() == pytest.approx([15, 0])


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ({"chp_gas": 0.7, "other": 0.7}, "add up to more than 1"),
        ({"chp_gas": 70}, "must be a fraction from 0 to 1"),
        ({"gas": 0.5}, "carriers of their own"),
    ],
)
def test_wrong_shares_are_refused(shares, message):
    with pytest.raises(HubError, match=message):
        plant(shares)
