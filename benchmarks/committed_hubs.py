"""Random hubs that each have CHP, storage and unit commitment, and never need a penalty."""

from typing import Any

import numpy as np

from hubenv import Hub

Keys = dict[str, Any]
_OF_A_PLAIN_UNIT = {
    "kind",
    "input",
    "outputs",
    "max_input_kw",
    "ramp_kw_per_hour",
    "initial_input_kw",
}


def committed_hub(seed: int, index: int, *, ramps: bool = False) -> Hub:
    """Hub number `index` of a seed, whatever the number of hubs drawn with it."""
    return Hub(name=f"seed {seed}, hub {index}", **_Draw([seed, index]).hub(ramps))


class _Draw:
    def __init__(self, seed: list[int]) -> None:
        self.rng = np.random.default_rng(seed)
        self.steps = int(self.rng.integers(8, 25))
        self.minutes = int(self.rng.choice([15, 30, 60, 60, 120]))
        self.hours = self.minutes / 60
        self.kw = 10 ** self.between(0.5, 4)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def series(self, low: float, high: float) -> list[float]:
        return [self.between(low, high) for _ in range(self.steps)]

    def either(self, low: float, high: float) -> float | list[float]:
        return self.series(low, high) if self.rng.random() < 0.3 else self.between(low, high)

    def some(self, chance: float = 0.6, /, **keys: Any) -> Keys:
        return {key: value for key, value in keys.items() if self.rng.random() < chance}

    def hub(self, ramps: bool) -> Keys:
        kw = self.kw
        chp = {"electricity": self.either(0.28, 0.42), "heat": self.between(0.35, 0.5)}
        sun = {"capacity_kw": kw, "availability": self.series(0, 1)}
        devices = {
            # Some prices are negative and some sales pay more than purchases cost, so that both
            # either/or rules matter.
            "grid": self.backup("electricity", self.series(-0.08, 0.45), self.either(-0.02, 0.1)),
            "heat_network": self.backup("heat", self.between(0.15, 0.4), self.between(-0.2, 0)),
            "gas": _device("supply", "gas", price=self.either(0.02, 0.07), co2_kg_per_kwh=0.2),
            "lights": self.demand("electricity"),
            "heating": self.demand("heat"),
            "chp": self.unit("gas", chp),
            "tank": self.store("heat"),
        } | self.some(
            battery=self.store("electricity"),
            boiler=self.unit("gas", {"heat": self.between(0.7, 0.95)}),
            heat_pump=self.unit("electricity", {"heat": self.either(2, 4)}),
            pv=_device("renewable", "electricity", **sun, **self.some(cost_per_kwh=0.01)),
        )
        clock = {"step_minutes": self.minutes, "episode_steps": self.steps}
        carbon = self.some(carbon_price=self.between(0, 0.15))
        for unit in devices.values() if ramps else ():
            if isinstance(unit.get("max_input_kw"), float) and self.rng.random() < 0.5:
                self.limit_ramp(unit)
        return {"devices": devices, **clock, **carbon}

    def limit_ramp(self, unit: Keys) -> None:
        """The ramp may be above or below the minimum load, and some units have no minimum."""
        size, least = unit["max_input_kw"], unit["min_input_kw"]
        unit["ramp_kw_per_hour"] = size * self.between(0.05, 0.6) / self.hours
        if unit.get("initially_on"):
            unit["initial_input_kw"] = self.between(least, size)
        if len(unit["outputs"]) == 1 and self.rng.random() < 0.5:
            for key in unit.keys() - _OF_A_PLAIN_UNIT:
                del unit[key]

    def backup(self, carrier: str, price: Any, sell_price: Any) -> Keys:
        """A connection that can cover every load, and take all that locked units must make."""
        limits = {"max_kw": 20 * self.kw, "max_sell_kw": 20 * self.kw}
        prices = {"price": price, "sell_price": sell_price, "co2_kg_per_kwh": self.either(0, 0.6)}
        return _device("supply", carrier, **limits, **prices)

    def demand(self, carrier: str) -> Keys:
        losses = self.some(0.3, efficiency=self.between(0.8, 1))
        return _device("demand", carrier, power_kw=self.series(0, self.kw), **losses)

    def unit(self, carrier: str, outputs: Keys) -> Keys:
        size = self.kw * (self.between(1, 2.5) if carrier == "gas" else self.between(0.1, 0.5))
        outage = [size * (chance > 0.15) for chance in self.series(0, 1)]
        return {
            "kind": "converter",
            "input": carrier,
            "outputs": outputs,
            "max_input_kw": outage if self.rng.random() < 0.2 else size,
            "min_input_kw": size * self.between(0.2, 0.7),
            "start_cost": size * self.hours * self.between(0.001, 0.06),
        } | self.some(
            stop_cost=size * self.hours * self.between(0, 0.03),
            cost_per_kwh=self.between(0, 0.01),
            min_up_hours=self.hours * int(self.rng.integers(2, 12)) / 2,
            min_down_hours=self.hours * int(self.rng.integers(2, 12)) / 2,
            initially_on=True,
            hours_in_initial_state=self.hours * int(self.rng.integers(6)) / 2,
        )

    def store(self, carrier: str) -> Keys:
        """A store that is fast enough to make up its losses and reach any final level."""
        capacity = self.kw * self.hours * self.between(1, 4)
        full_kw = capacity / self.hours
        options = self.some(
            min_kwh=capacity * self.between(0, 0.2),
            max_charge_kw=self.either(0.25 * full_kw, 0.6 * full_kw),
            max_discharge_kw=self.either(0.25 * full_kw, 0.6 * full_kw),
            charge_efficiency=self.either(0.8, 1),
            discharge_efficiency=self.either(0.8, 1),
            loss_per_hour=self.either(0, 0.03),
            cost_per_kwh=self.between(0, 0.02),
            final_kwh=capacity * self.between(0.2, 0.9),
        )
        final = str(self.rng.choice(["at_least", "exactly", "free"]))
        levels = {"capacity_kwh": capacity, "initial_kwh": capacity * self.between(0.2, 1)}
        return _device("storage", carrier, final=final, **levels, **options)


def _device(kind: str, carrier: str, **keys: Any) -> Keys:
    return {"kind": kind, "carrier": carrier, **keys}
