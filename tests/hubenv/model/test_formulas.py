import pytest

from hubenv import HubEnv, HubError
from promises import check_promises
from small_hubs import grid, hub_of, load, only

SERIES = {"series": {"spot": {"values": [-0.1, 0.1, 0.2]}, "air": {"values": [-20, 0, 30]}}}


def cost(**devices):
    hub = hub_of(3, SERIES, **devices)
    return check_promises(hub.variant(change={"currency": "EUR"}), only(hub)).cost


def test_fees_and_tax_go_on_top_of_a_spot_price():
    price = {"series": "spot", "times": 2, "plus": {"0-1": 0.5, "other": 0.1}}
    assert cost(grid=grid(price), house=load([1, 10, 100])) == pytest.approx(0.3 + 3 + 50)


def test_an_efficiency_follows_its_curve_and_is_flat_beyond_it():
    curve = {"temperature": "air", "points": [[-10, 2], [10, 4]]}
    pump = {"kind": "converter", "input": "electricity", "outputs": {"heat": curve}}
    assert cost(grid=grid(1), pump=pump, rooms=load(12, "heat")) == pytest.approx(6 + 4 + 3)


def test_an_agent_sees_the_series_in_a_formula():
    hub = hub_of(3, SERIES, grid=grid({"series": "spot", "plus": [1, 2, 3]}), house=load(1))
    assert {"spot+2", "grid.price.plus+2"} <= set(HubEnv(hub).observation_names)


@pytest.mark.parametrize(
    ("power", "message"),
    [
        ({"series": 1, "plsu": 2}, r"power_kw\.plsu: unknown key\. Did you mean 'plus'"),
        ({"times": 2}, r"power_kw\.series: this key is required"),
        ({"series": [1, 2, 3], "plus": -2}, "power_kw: must be 0 or more, but is -1 at step 1"),
        ({"temperature": "air", "points": [[5, 1], [0, 2]]}, "temperatures must rise"),
        ({"temperature": "air", "points": [[0, 1], [5, -2]]}, "a value must be 0 or more"),
        ({"temperature": "air", "points": [1, 2]}, "two or more pairs"),
    ],
)
def test_mistakes_are_named(power, message):
    with pytest.raises(HubError, match=message):
        hub_of(3, SERIES, grid=grid(), house=load(power))
