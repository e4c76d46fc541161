"""Random hubs with the awkward cases made common: ties, zeros, negative prices and loops."""

from hubenv import Hub

CARRIERS = ["electricity", "gas", "heat", "cooling"]


class HubMaker:
    """Draws from `rng`, a `random.Random` or Hypothesis's, so that failures shrink."""

    def __init__(self, rng):
        self.rng = rng
        self.steps = rng.choice([1, 2, 3, 4, 6, 8])
        self.minutes = rng.choice([60, 60, 30, 15, 480])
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
        energy = self.number(0, 60) * self.kw * self.minutes / 60
        keys |= self.maybe(15, max_daily_kwh=energy, fixed_cost_per_day=self.money * self.kw)
        rate = self.number(0, 4000) * self.money
        counted = [rate * self.chance(60) for _ in range(self.steps)]
        keys |= self.maybe(20, demand_charge_per_kw=counted if self.chance(30) else rate)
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
        if self.chance(20):
            keys.pop("min_input_kw", None)
            load = [self.number(0, 0.4), *self.rng.choice([[], [0.6], [0.6, 0.8]]), 1.0]
            factors = {c: [self.number(0.6, 1.2) for _ in load] for c in keys["outputs"]}
            keys["part_load"] = {"load": load, "factors": factors}
        return keys | (self.commitment() if self.chance(35) else {})

    def multimode(self):
        modes = {}
        for name in ["first", "second", "third"][: self.rng.randint(2, 3)]:
            source, target = self.rng.sample(self.carriers, 2)
            most = self.number(0, 24) * self.kw
            modes[name] = {"input": source, "outputs": self.outputs(source, target)}
            modes[name] |= {"max_input_kw": most} | self.maybe(
                min_input_kw=most * self.number(0, 1)
            )
        keys = {"kind": "multimode", "modes": modes} | self.maybe(20, control="agent")
        return keys | (self.commitment() if self.chance(35) else {})

    def splitter(self):
        source, first, rest = self.rng.sample(self.carriers, 3)
        shares = {first: self.varying(0, 1)}
        return {"kind": "splitter", "input": source, "shares": shares, "rest": rest}

    def window(self):
        """A window in the first day, and the fewest steps in a row that it has on any day."""
        span = min(self.steps, 1440 // self.minutes)
        if self.steps > span:
            return "0-24", self.steps % span or span
        first = self.rng.randint(0, span - 1)
        last = self.rng.randint(first + 1, span)
        times = [divmod(step * self.minutes, 60) for step in (first, last)]
        return "-".join(f"{hour}:{minute:02}" for hour, minute in times), last - first

    def flexible_load(self, carrier):
        window, steps = self.window()
        most = self.number(0, 12) * self.kw
        daily = most * self.number(0, 1) * steps * self.minutes / 60
        keys = {"kind": "flexible_load", "carrier": carrier, "window": window, "daily_kwh": daily}
        least = daily * self.number(0, 1) / (self.steps * self.minutes / 60)
        return keys | self.maybe(60, max_kw=most, min_kw=least, efficiency=0.8)

    def task(self, carrier):
        window, steps = self.window()
        return {
            "kind": "task",
            "carrier": carrier,
            "window": window,
            "power_kw": self.number(1, 9) * self.kw,
            "duration_hours": self.rng.randint(1, steps) * self.minutes / 60,
        } | self.maybe(interruptible=True, efficiency=0.8)

    def weather(self, carrier):
        sun = {"irradiance_w_per_m2": self.varying(0, 1000, percent=80)}
        sheet = {"open_circuit_v": 40, "short_circuit_a": 9, "mpp_v": 32, "mpp_a": 8}
        return {"carrier": carrier} | self.rng.choice(
            [
                {"kind": "pv", "capacity_kw": 9 * self.kw, **sun},
                {"kind": "pv_modules", "modules": 30 * self.kw, **sun, **sheet},
                {
                    "kind": "wind",
                    "capacity_kw": 9 * self.kw,
                    "wind_speed_m_per_s": self.varying(0, 28),
                },
            ]
        )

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
        for make, carriers, percent in ((self.multimode, 2, 30), (self.splitter, 3, 15)):
            if len(self.carriers) >= carriers and self.chance(percent):
                found.append(make())
        for carrier in self.carriers:
            for make, percent in self.extras():
                if self.chance(percent):
                    found.append(make(carrier))
        return found

    def extras(self):
        return [
            (self.demand, 70),
            (self.storage, 50),
            (self.renewable, 15),
            (self.supply, 15),
            (self.weather, 10),
            (self.flexible_load, 15),
            (self.task, 15),
        ]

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
