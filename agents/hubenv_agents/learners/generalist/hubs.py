"""Plausible random sites, which vary in structure and in ratios.

Every carrier has a backup that covers its peak, and a unit that can be locked on has an outlet for
all that it makes. So the idle policy pays no penalty, which would swamp the learning signal.
"""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hubenv import Hub
from hubenv_agents.learners.generalist.series import Array, Climate

T = TypeVar("T")
POWER, HEAT, COOLING, GAS = "electricity", "heat", "cooling", "gas"
MOST_CONTROLS = 6
HELD_OUT_DAYS = 7  # In the validation split, and again in the test split.


def draw_hub(seed: int) -> Hub:
    """A random hub with 60 to 90 days of training data. A seed always gives the same hub."""
    return _Site(np.random.default_rng(seed)).hub(f"drawn-{seed}")


class _Site:
    """A hub in the making. Sizes follow each carrier's mean load, and costs one price level."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.uniform = rng, rng.uniform
        self.minutes, self.days = self.pick(60, 60, 60, 60, 30), int(rng.integers(60, 91))
        self.climate = Climate(rng, self.days + 2 * HELD_OUT_DAYS, self.minutes)
        self.kw, self.price = self.ratio(2, 2000), self.ratio(0.06, 0.35)
        self.gas_price = self.price * self.ratio(0.15, 0.7)
        self.tariff = self.pick(*["market"] * 11, "real time", *["time of use"] * 5, *["flat"] * 3)
        self.devices: dict[str, dict[str, Any]] = {}
        self.columns: dict[str, Array] = {}
        self.mean_kw: dict[str, float] = {}
        self.peak_kw: dict[str, float] = {}
        self.controls = 0

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def pick(self, *options: T) -> T:
        return options[self.rng.integers(len(options))]

    def ratio(self, low: float, high: float) -> float:
        """Log-uniform, so that each doubling is as likely as any other."""
        return float(low * (high / low) ** self.rng.random())

    def maybe(self, share: float, **keys: Any) -> dict[str, Any]:
        return keys if self.chance(share) else {}

    def column(self, name: str, values: Array) -> str:
        self.columns[name] = values
        return name

    def add(self, name: str, kind: str, **keys: Any) -> dict[str, Any]:
        return self.devices.setdefault(name, {"kind": kind, **keys})

    def draws(self, carrier: str, mean_kw: float, peak_kw: float) -> None:
        self.mean_kw[carrier] = self.mean_kw.get(carrier, 0) + mean_kw
        self.peak_kw[carrier] = self.peak_kw.get(carrier, 0) + peak_kw

    def unit(self, name: str, source: str, kw: float, **outputs: float) -> dict[str, Any]:
        """A converter that makes up to `kw` of its first output."""
        most = kw / next(iter(outputs.values()))
        return self.add(name, "converter", input=source, outputs=outputs, max_input_kw=most)

    def vent(self, carrier: str) -> None:
        self.add(f"{carrier}_vent", "supply", carrier=carrier, max_kw=0, sell_price=0)

    def hub(self, name: str) -> Hub:
        self.demand(POWER, self.kw, self.uniform(-0.02, 0.02))
        if self.chance(0.65):
            self.demand(HEAT, self.kw * self.ratio(0.3, 4), -self.uniform(0.02, 0.1))
        if self.chance(0.35):
            self.demand(COOLING, self.kw * self.ratio(0.3, 4), self.uniform(0.02, 0.1))
        self.grid()
        self.renewables()
        for extra in (self.building, self.chargers, self.flexible_load, self.task, self.contract):
            if self.chance(0.14) and self.controls < 3:
                extra()
        billed_by_peak = self.chance(0.17)
        if billed_by_peak:
            self.demand_charge()
        if COOLING in self.mean_kw:
            self.cooling_plant()
        if HEAT in self.mean_kw:
            self.heating_plant()
        self.stores()
        self.backups()

        continuous = self.chance(1 / 3)
        days = (30 if billed_by_peak else self.pick(2, 3, 4)) if continuous else 1
        validation = self.climate.times[0] + pd.Timedelta(days=self.days)
        series: dict[str, Any] = {
            "data": pd.DataFrame(self.columns, self.climate.times),
            "stamp": "start",
            "validation_from": validation.date(),
            "test_from": (validation + pd.Timedelta(days=HELD_OUT_DAYS)).date(),
        }
        if self.tariff == "real time":
            series["spot"] = {"column": "spot", "published_hours": 0}
        clock = {"step_minutes": self.minutes, "episode_steps": days * 1440 // self.minutes}
        return Hub(name=name, devices=self.devices, series=series, continuous=continuous, **clock)

    def demand(self, carrier: str, kw: float, per_kelvin: float) -> None:
        load = kw * self.climate.load(per_kelvin)
        power = self.column(f"{carrier}_kw", load)
        self.add(f"{carrier}_load", "demand", carrier=carrier, power_kw=power)
        self.draws(carrier, kw, float(load.max()))

    def grid(self) -> None:
        price: Any = self.price
        sell: Any = self.price * self.uniform(0.05, 0.45)
        if self.tariff == "time of use":
            start, spread = self.pick(7, 8, 12, 14, 16, 17), self.ratio(1.25, 2)
            peak = f"{self.pick('', '', 'mon-fri ')}{start}-{self.pick(19, 20, 21, 22)}"
            night = f"{self.pick(22, 23, 0)}-{self.pick(5, 6, 7)}"
            price = {peak: price * spread, night: price / spread, "other": price}
        elif self.tariff != "flat":
            fee = self.pick(0, 1, 1) * self.uniform(0.05, 0.5) * self.price
            sell = self.column("spot", (self.price - fee) * self.climate.market_price())
            price = {"series": sell, "plus": fee}
        self.sell_price = sell
        self.add("grid", "supply", carrier=POWER, price=price, **self.maybe(0.75, sell_price=sell))

    def renewables(self) -> None:
        # Under a flat price, all that there is to save comes from a surplus of one's own.
        flat, sun = self.tariff == "flat", self.climate.sun
        if flat or self.chance(0.6):
            share = self.ratio(0.6, 1.6) if flat else self.ratio(0.08, 1.2)
            kw = share * self.kw / float(sun.mean())
            kind = self.pick("renewable", "renewable", "pv", "pv_modules")
            keys: dict[str, Any] = {"capacity_kw": kw}
            if kind == "pv_modules":
                sheet = {"open_circuit_v": 40, "short_circuit_a": 12, "mpp_v": 34, "mpp_a": 11}
                keys = {"modules": int(np.ceil(kw / 0.374)), **sheet}
            if kind == "renewable":
                keys["availability"] = self.column("sun", sun)
            else:
                keys["irradiance_w_per_m2"] = self.column("sun", 1000 * sun)
            self.add("pv", kind, carrier=POWER, **keys)
        if self.chance(0.15):
            speed, kw = self.column("wind", self.climate.wind), self.kw * self.ratio(0.4, 3)
            self.add("turbine", "wind", carrier=POWER, capacity_kw=kw, wind_speed_m_per_s=speed)

    def building(self) -> None:
        low, loss = self.uniform(19, 21), self.kw * self.ratio(0.03, 0.25)
        high = low + self.uniform(1.5, 5)
        heated, cooled = self.pick((True, False), (True, False), (False, True), (True, True))
        mean_c = self.uniform(*(12, 24) if heated and cooled else (-2, 10) if heated else (27, 32))
        # The weather never pushes it out of the band on a side from which nothing can push back.
        outdoor = np.clip(
            mean_c + self.climate.warmth, -30 if heated else low, 50 if cooled else high
        )
        keys = self.add("rooms", "building", min_c=low, max_c=high, loss_kw_per_k=loss)
        keys["capacity_kwh_per_k"] = loss * self.ratio(10, 80)
        keys["outdoor_c"] = self.column("outdoor", outdoor)
        keys["initial_c"] = low if heated else high
        for wanted, carrier, key, limit, kelvin in (
            (heated, HEAT, "carrier", "max_kw", low - outdoor),
            (cooled, COOLING, "cooling_carrier", "max_cooling_kw", outdoor - high),
        ):
            if wanted:
                most = loss * max(float(kelvin.max()), 5) * self.uniform(1.1, 2)
                keys |= {key: carrier, limit: most}
                self.draws(carrier, loss * max(float(kelvin.mean()), 3), most)
        self.controls += 1

    def chargers(self) -> None:
        stations, kw = self.pick(1, 2, 3), self.kw * self.ratio(0.3, 5)
        pooled = stations > 1 and (self.controls > 0 or self.chance(0.35))
        keys = {"pooled": True} if pooled else self.maybe(0.35, max_discharge_kw=kw)
        keys |= self.maybe(0.7, efficiency=self.uniform(0.88, 0.98))
        sessions = self.climate.sessions(stations, kw)
        self.add("cars", "ev_charger", carrier=POWER, max_kw=kw, sessions=sessions, **keys)
        self.draws(POWER, 0.1 * stations * kw, stations * kw)
        self.controls += 1 if pooled else stations

    def shiftable(self, kind: str) -> tuple[dict[str, Any], float, int]:
        """A load that may run at any time of a window: its keys, its power and the hours."""
        carrier = POWER if self.tariff == "flat" else self.pick(POWER, POWER, *self.mean_kw)
        first, end = self.pick((0, 24), (0, 24), (6, 18), (8, 22), (0, 12), (10, 24))
        kw = self.mean_kw[carrier] * self.ratio(0.2, 2.5)
        self.draws(carrier, 0.2 * kw, kw)
        self.controls += 1
        return self.add(kind, kind, carrier=carrier, window=f"{first}-{end}"), kw, end - first

    def flexible_load(self) -> None:
        keys, kw, hours = self.shiftable("flexible_load")
        keys |= {"max_kw": kw, "daily_kwh": kw * hours * self.uniform(0.15, 0.65)}
        keys |= self.maybe(0.25, min_kw=kw * self.uniform(0.03, 0.12))

    def task(self) -> None:
        keys, kw, hours = self.shiftable("task")
        keys |= {"power_kw": kw, "duration_hours": int(self.rng.integers(1, hours // 3 + 1))}
        keys["interruptible"] = self.chance(0.5)

    def contract(self) -> None:
        """A cheap supply whose daily cap runs out before the day does."""
        carrier = self.pick(POWER, *self.mean_kw)
        usual = {POWER: self.price, HEAT: min(self.gas_price, self.price / 3)}
        price = usual.get(carrier, self.price / 5) * self.uniform(0.3, 0.8)
        kw = self.mean_kw[carrier] * self.ratio(0.3, 1)
        cap = kw * self.uniform(8, 18)
        self.add("contract", "supply", carrier=carrier, price=price, max_kw=kw, max_daily_kwh=cap)
        self.controls += 1

    def demand_charge(self) -> None:
        rate = self.price * self.ratio(20, 200)
        charge: dict[str, Any] = {"per_kw": rate}
        if self.chance(0.25):
            limits = self.peak_kw[POWER] * self.uniform(0.8, 1.2) * np.array([0.4, 0.7, 1, 1.5, 3])
            charge = {"tiers": np.column_stack([limits, 0.5 * rate * limits]).tolist()}
        charge |= self.maybe(0.25, daily_peaks=self.pick(2, 3))
        charge |= self.maybe(0.25, window=self.pick("8-20", "mon-fri 7-21", "12-22"))
        self.devices["grid"]["demand_charges"] = {"peak": charge}
        self.controls += 1

    def cooling_plant(self) -> None:
        kw, cop, heat = self.mean_kw[COOLING], self.uniform(4, 7), HEAT in self.mean_kw
        for number in range(self.pick(1, 1, 2, 3)):
            self.unit(f"chiller_{number}", POWER, kw * self.ratio(0.4, 1.5), cooling=cop)
            cop *= self.uniform(0.75, 0.92)
        if heat and self.chance(0.4):
            cop = self.uniform(2, 4)
            self.unit("recovery", POWER, kw * self.ratio(0.2, 1.2), cooling=cop, heat=cop + 0.9)
        if heat and self.chance(0.3):
            self.unit("absorber", HEAT, kw * self.ratio(0.2, 1), cooling=self.uniform(0.6, 1.2))
        if heat and self.chance(0.25):
            mode = {"input": POWER, "max_input_kw": kw * self.ratio(0.1, 0.4)}
            modes = {c: mode | {"outputs": {c: self.uniform(2.8, 4.5)}} for c in (HEAT, COOLING)}
            self.add("reversible", "multimode", modes=modes)

    def heating_plant(self) -> None:
        """Always a link to electricity, without which heat would have one price all day."""
        self.add("gas", "supply", carrier=GAS, price=self.gas_price)
        pump, chp = self.pick((True, False), (True, False), (False, True), (True, True))
        if pump:
            kw = self.mean_kw[HEAT] * self.ratio(0.6, 2.5)
            keys = self.unit("heat_pump", POWER, kw, heat=self.uniform(2.2, 4.5))
            if self.chance(0.12) and self.controls < MOST_CONTROLS - 2:
                keys["control"] = "agent"
                self.controls += 1
        if chp:
            self.chp()
        if self.chance(0.3):
            self.vent(HEAT)

    def chp(self) -> None:
        power = self.uniform(0.25, 0.43)
        heat, kw = self.uniform(0.78, 0.9) - power, self.mean_kw[HEAT] * self.ratio(0.4, 1.8)
        keys, most = self.unit("chp", GAS, kw, heat=heat, electricity=power), kw / heat
        keys |= self.maybe(0.5, cost_per_kwh=self.price * self.uniform(0.01, 0.05))
        if self.controls >= MOST_CONTROLS - 2:
            return
        style = self.pick(*["committed"] * 5, *["free"] * 3, "agent", "agent", "ramped", "split")
        if style == "split":
            self.add(
                "valve", "splitter", input=GAS, shares={"fuel": self.uniform(0.5, 0.9)}, rest="rest"
            )
            self.unit("furnace", "rest", most, heat=0.9)
            keys["input"] = "fuel"
        elif style == "agent":
            keys["control"] = "agent"
        elif style == "ramped":
            keys["ramp_kw_per_hour"] = most * self.uniform(0.2, 0.6)
        elif style == "committed":
            keys["min_input_kw"] = most * self.uniform(0.3, 0.7)
            keys["start_cost"] = most * self.gas_price * self.ratio(0.05, 1)
            keys |= self.maybe(
                0.6, min_up_hours=self.pick(2, 3, 4), min_down_hours=self.pick(1, 2, 3)
            )
        if style == "ramped" or "min_up_hours" in keys:
            self.vent(HEAT)
            self.devices["grid"].setdefault("sell_price", self.sell_price)
        self.controls += style not in ("free", "split")

    def stores(self) -> None:
        # A demand charge or a unit alone leaves little to decide.
        shifts = self.devices.keys() & {"rooms", "cars", "flexible_load", "task"}
        count = min(self.pick(0 if shifts else 1, 1, 1, 2, 2, 3), MOST_CONTROLS - self.controls)
        carriers = [str(carrier) for carrier in self.rng.permutation(list(self.mean_kw))]
        if self.tariff == "flat":
            carriers.sort(key=lambda carrier: carrier != POWER)
        for number, carrier in enumerate([*carriers, self.pick(*carriers)][:count]):
            kw = self.mean_kw[carrier] * self.ratio(0.1, 2.5)
            kwh, way = kw * self.ratio(1, 10), self.pick(1, *self.uniform(0.8, 0.98, 3)) ** 0.5
            keys = self.add(f"store_{number}", "storage", carrier=carrier, capacity_kwh=kwh)
            keys |= {
                "max_discharge_kw": kw,
                "max_charge_kw": kw * self.pick(1, self.ratio(0.5, 1.5)),
            }
            keys |= {"charge_efficiency": way, "discharge_efficiency": way}
            # Never both, since standing loss would take an idle store below its minimum.
            if self.chance(0.25 if carrier == POWER else 0.7):
                keys["loss_per_hour"] = self.ratio(0.0005, 0.015)
            else:
                keys |= self.maybe(0.5, min_kwh=kwh * self.uniform(0.05, 0.25))
            if carrier == POWER:
                keys |= self.maybe(0.4, cost_per_kwh=self.price * self.ratio(0.01, 0.15))
            keys["initial_kwh"] = max(
                keys.get("min_kwh", 0), kwh * self.pick(0, 0.5, self.uniform(0, 0.8))
            )
            # To end at an exact level, a store must be able to discharge whatever the load is.
            outlet = any(
                "sell_price" in d and d["carrier"] == carrier for d in self.devices.values()
            )
            keys["final"] = self.pick(
                *["at_least"] * 3, "exactly" if outlet else "at_least", "free"
            )
            self.draws(carrier, 0, keys["max_charge_kw"])

    def backups(self) -> None:
        if kw := self.peak_kw.get(HEAT):
            self.unit("boiler", GAS, 1.1 * kw, heat=self.uniform(0.8, 0.95))
        if kw := self.peak_kw.get(COOLING):
            self.unit("old_chiller", POWER, 1.1 * kw, cooling=self.uniform(2, 3.5))
