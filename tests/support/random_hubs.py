"""Random hubs with the awkward cases made common: ties, zeros, negative prices and loops."""

from hubenv import Hub

CARRIERS = ["electricity", "gas", "heat", "cooling"]


class HubMaker:
    """Draws from `rng`, a `random.Random` or Hypothesis's, so that failures shrink."""

    def __init__(self, rng):
        self.rng = rng
        self.steps = rng.choice([1, 2, 3, 4, 6, 8])
        self.minutes = rng.choice([60, 60, 30, 15])
        self.kw = rng.choice([1, 1, 1e-3, 1e3, 1e6])
        self.money = rng.choice([0.1, 0.1, 1e-3, 100])
        self.carriers = CARRIERS[: rng.randint(1, 4)]

    def chance(self, percent):
        return self.rng.randint(0, 99) >= 100 - percent

    def number(self, low, high):
        """Often one of a few round values, so that ties occur."""
        steps = 4 if self.chance(50) else 1000
        return low + (high - low) * self.rng.randint(0, steps) / steps

    def varying(self, low, high, unit=1.0, percent=40):
        if self.chance(percent):
            return [self.number(low, high) * unit for _ in range(self.steps)]
        return self.number(low, high) * unit

    def maybe(self, percent=40, **keys):
        return {key: value for key, value in keys.items() if self.chance(percent)}

    def supply(self, carrier):
        keys = {"kind": "supply", "carrier": carrier} | self.maybe(co2_kg_per_kwh=0.4)
        if self.chance(30):  # Unlimited, so it must not pay to buy.
            return keys | {"price": self.varying(2, 4, self.money, 80)}
        keys |= {
            "price": self.varying(-1, 3, self.money, 80),
            "max_kw": self.varying(0, 40, self.kw),
        }
        if self.chance(50):
            keys["sell_price"] = (
                keys["price"] if self.chance(30) else self.varying(-1, 3, self.money)
            )
            keys["max_sell_kw"] = self.varying(0, 20, self.kw)
        return keys

    def demand(self, carrier):
        return {"kind": "demand", "carrier": carrier, "power_kw": self.varying(0, 12, self.kw, 80)}

    def renewable(self, carrier):
        return {
            "kind": "renewable",
            "carrier": carrier,
            "capacity_kw": self.number(0, 20) * self.kw,
            "availability": self.varying(0, 1, percent=80),
        } | self.maybe(cost_per_kwh=self.number(0, 1) * self.money)

    def commitment(self):
        hours = self.minutes / 60
        return self.maybe(
            start_cost=self.varying(0, 8, self.money * self.kw),
            stop_cost=self.number(0, 4) * self.money * self.kw,
            min_up_hours=self.number(0, 4) * hours,
            min_down_hours=self.number(0, 4) * hours,
            initially_on=True,
            hours_in_initial_state=self.number(0, 2) * hours,
        )

    def outputs(self, source, target):
        others = [c for c in self.carriers if c not in (source, target)]
        made = {target: self.varying(0.2, 1, percent=20) if self.chance(80) else 3.0}
        if others and self.chance(40):
            made[self.rng.choice(others)] = self.number(0, 0.8)
        return made

    def converter(self, target, source):
        most = self.number(0, 24) * self.kw
        keys = {"kind": "converter", "input": source, "outputs": self.outputs(source, target)}
        keys["max_input_kw"] = self.varying(0, 24, self.kw, 100) if self.chance(15) else most
        keys |= self.maybe(min_input_kw=most * self.number(0, 1))
        keys |= self.maybe(20, cost_per_kwh=self.number(0, 1) * self.money, control="agent")
        return keys | (self.commitment() if self.chance(35) else {})

    def storage(self, carrier):
        size = self.number(0, 40) * self.kw
        keys = {"kind": "storage", "carrier": carrier, "capacity_kwh": size}
        keys["initial_kwh"] = size * self.number(0, 1)
        keys["final"] = self.rng.choice(["at_least", "exactly", "free"])
        keys |= self.maybe(
            60,
            max_charge_kw=self.varying(0, 20, self.kw, 20),
            max_discharge_kw=self.varying(0, 20, self.kw, 20),
            charge_efficiency=self.number(0.6, 1),
            discharge_efficiency=self.number(0.6, 1),
        )
        keys |= self.maybe(
            25,
            loss_per_hour=self.number(0, 0.2),
            cost_per_kwh=self.number(0, 0.4) * self.money,
            final_kwh=size * self.number(0, 1),
        )
        if self.chance(25):
            keys["min_kwh"] = min(
                size * self.number(0, 0.4), keys.get("final_kwh", keys["initial_kwh"])
            )
        if self.chance(15):
            keys["capacity_kwh"] = [size * self.number(0.4, 1) for _ in range(self.steps - 1)] + [
                size
            ]
        return keys

    def devices(self):
        first, *rest = self.carriers
        found = [self.supply(first)]
        for i, carrier in enumerate(rest, start=1):
            source = self.rng.choice(self.carriers[:i])
            found.append(
                self.supply(carrier) if self.chance(40) else self.converter(carrier, source)
            )
        for _ in range(self.rng.randint(0, 2) if rest else 0):
            found.append(self.converter(*self.rng.sample(self.carriers, 2)))
        for carrier in self.carriers:
            for make, percent in self.extras():
                if self.chance(percent):
                    found.append(make(carrier))
        return found

    def extras(self):
        return [(self.demand, 70), (self.storage, 50), (self.renewable, 25), (self.supply, 15)]

    def keys(self):
        keys = {
            "step_minutes": self.minutes,
            "episode_steps": self.steps,
            "devices": {f"{d['kind']}{i}": d for i, d in enumerate(self.devices())},
        }
        if self.chance(10):
            prices = self.maybe(60, unserved=8 * self.money, surplus=0.0, missed=self.money)
            keys["penalties"] = prices
        return keys | self.maybe(30, carbon_price=self.money)


def random_hub(rng):
    return Hub(**HubMaker(rng).keys())
