"""What a user's own kind of device may and may not do."""

import runpy

import pytest

from hubenv import HubEnv, HubError
from hubenv.authoring import Control, Lever
from hubenv.devices import Device, Storage, base
from small_hubs import grid, hub_of

CELL = """
from hubenv.devices import Demand

class {name}(Demand):
    kind: str = "lamp"
    power_kw: float = {kw}
"""


@pytest.fixture(autouse=True)
def kinds_of_this_test_alone(monkeypatch):
    monkeypatch.setattr(base, "KINDS", dict(base.KINDS))


def run_cell(name="Lamp", kw=1, module="notebook"):
    exec(CELL.format(name=name, kw=kw), {"__name__": module})


def test_a_definition_that_runs_again_replaces_the_kind():
    run_cell(kw=1)
    run_cell(kw=2)
    assert base.parse_device({"kind": "lamp", "carrier": "dc"}).power_kw == 2


def test_a_script_may_also_be_imported(tmp_path, monkeypatch):
    (path := tmp_path / "lamp_script.py").write_text(CELL.format(name="Lamp", kw=1))
    monkeypatch.syspath_prepend(tmp_path)
    __import__("lamp_script")
    runpy.run_path(str(path), run_name="as_script")
    assert base.KINDS["lamp"].__module__ == "as_script"


@pytest.mark.parametrize("other", [{"name": "Torch"}, {"module": "elsewhere"}])
def test_a_second_class_of_a_kind_is_refused(other):
    run_cell()
    with pytest.raises(HubError, match=r"kind 'lamp', which is that of notebook\.Lamp"):
        run_cell(**other)


def test_a_subclass_needs_its_own_kind_or_a_variant_would_lose_it():
    with pytest.raises(HubError, match="cannot have the kind 'storage'"):

        class Leaky(Storage):
            pass

    assert base.KINDS["storage"] is Storage


def declaring(blocks):
    class Own(Device):
        kind: str = "own"

        def declare(self, step):
            blocks(step)

        def audit(self, ledger):
            pass

    return hub_of(1, grid=grid(), own=Own())


@pytest.mark.parametrize(("low", "high"), [(-100.0, 0.0), (2.0, 1.0), (0.0, float("nan"))])
def test_a_flow_that_can_run_backwards_or_not_at_all_is_refused(low, high):
    with pytest.raises(HubError, match=r"devices\.own\.kw: declares a flow without 0 <= low"):
        declaring(lambda step: step.flow("kw", {"electricity": -1.0}, low=low, high=high))


def test_more_controls_on_a_flow_than_the_kernel_has_room_for_are_refused():
    def blocks(step):
        flow = step.flow("kw", {"electricity": -1.0}, high=1.0)
        step.add(*(Control(name, Lever.SET_POINT, flow, "electricity") for name in "abcdefg"))

    with pytest.raises(HubError, match="too many stocks and controls on one flow"):
        declaring(blocks)


def test_more_curves_on_a_flow_than_the_kernel_has_room_for_are_refused():
    def blocks(step):
        flow = step.flow("kw", {"electricity": -1.0}, high=1.0)
        step.add(*(Control(name, Lever.SET_POINT, flow, "electricity") for name in "abc"))

    assert len(HubEnv(declaring(blocks), action_mode="curve", slices=8).action_names) == 24
    with pytest.raises(HubError, match="Take fewer slices"):
        HubEnv(declaring(blocks), action_mode="curve", slices=16)
