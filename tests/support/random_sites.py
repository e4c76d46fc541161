"""Random hubs with dated series: continuous or not, and with the devices of real sites."""

import numpy as np
import pandas as pd

from hubenv import Hub
from random_hubs import HubMaker

STARTS = ["2024-01-30", "2024-02-29", "2024-06-14", "2024-12-30"]


class SiteMaker(HubMaker):
    """Its `steps` span several days, and begin and end at any time of day."""

    def __init__(self, rng):
        super().__init__(rng)
        self.minutes = rng.choice([60, 120, 240, 240, 480])
        self.day, self.hours = 1440 // self.minutes, self.minutes / 60
        self.continuous = self.chance(80)
        self.steps = rng.randint(3, 20) if self.continuous else self.day
        first = pd.Timestamp(rng.choice(STARTS))
        first += pd.Timedelta(hours=self.hours * rng.randrange(self.day) * self.continuous)
        self.times = pd.date_range(first, periods=self.steps, freq=f"{self.minutes}min")

    def time_of_day(self):
        return f"{self.rng.randrange(self.day) * self.minutes // 60}:00"

    def day_keys(self):
        """A window of any hours that lies within one of the device's days, and its steps."""
        start, first = self.rng.randrange(self.day) * self.chance(60), self.rng.randrange(self.day)
        steps = self.rng.randint(1, self.day - first)
        hours = [(start + first + k) % self.day * self.minutes // 60 for k in (0, steps)]
        window = "0-24" if steps == self.day else f"{hours[0]}-{hours[1] or 24}"
        return {"window": window, "day_starts": f"{start * self.minutes // 60}:00"}, steps

    def window(self):
        self.days, steps = self.day_keys()
        return self.days["window"], steps

    def flexible_load(self, carrier):
        keys = super().flexible_load(carrier) | self.days
        if "min_kw" in keys:
            keys["min_kw"] *= min(self.steps / self.day, 1)
        return keys

    def task(self, carrier):
        return super().task(carrier) | self.days

    def charge(self):
        keys = self.maybe(
            50, daily_peaks=self.rng.randint(1, 3), window=self.day_keys()[0]["window"]
        )
        if self.chance(40):
            return keys | {"per_kw": self.number(0, 2000) * self.money}
        limits = np.cumsum([self.number(1, 9) for _ in range(self.rng.randint(2, 4))]) * self.kw
        fees = np.cumsum([self.number(0, 4000) for _ in limits]) * self.money * self.kw
        return keys | {"tiers": np.column_stack([limits, fees]).tolist()}

    def supply(self, carrier):
        keys = super().supply(carrier)
        if isinstance(rates := keys.get("demand_charge_per_kw"), list):
            keys["demand_charge_per_kw"] = {"0-8": 0, "other": max(rates)}
        if "max_daily_kwh" in keys:
            keys |= self.maybe(60, day_starts=self.time_of_day())
        if self.chance(30):
            keys["demand_charges"] = {f"c{i}": self.charge() for i in range(self.rng.randint(1, 2))}
        return keys

    def converter(self, target, source):
        keys = super().converter(target, source)
        if self.chance(45):
            keys["ramp_kw_per_hour"] = self.number(1, 13) * self.kw / self.hours
            committed = keys.keys() & {"start_cost", "stop_cost", "min_up_hours", "min_down_hours"}
            if keys.get("initially_on") or not committed:
                most = float(np.min(keys["max_input_kw"]))
                keys |= self.maybe(60, initial_input_kw=most * self.number(0, 1))
        return keys

    def charger(self, carrier):
        sessions, start = [], self.times[0]
        most = self.number(1, 9) * self.kw
        for station in "abc"[: self.rng.randint(1, 3)]:
            now = self.number(-2, 2)
            while now < self.steps:
                stay = self.number(0, self.rng.choice([0.5, 4, 8]))
                times = [
                    start + pd.Timedelta(minutes=round(t * self.minutes)) for t in (now, now + stay)
                ]
                kwh = self.number(0, 1.2) * most * stay * self.hours
                sessions.append(
                    {"arrival": times[0], "departure": times[1], "kwh": kwh, "station": station}
                )
                now += stay + self.number(0, self.rng.choice([0.4, 4])) + 0.05 * (stay == 0)
        if sessions[-1]["departure"] <= start:  # A table that lies outside the series is refused.
            sessions[-1]["departure"] = self.times[1]
        keys = {"kind": "ev_charger", "carrier": carrier, "max_kw": most, "sessions": sessions}
        extra = self.rng.choice([{}, {}, {"pooled": True}, {"max_discharge_kw": most / 2}])
        return keys | extra | self.maybe(efficiency=0.9)

    def building(self, carrier):
        keys = {
            "kind": "building",
            "loss_kw_per_k": self.number(0.1, 0.5) * self.kw,
            "capacity_kwh_per_k": self.number(0.5, 12.5) * self.kw,
            "outdoor_c": self.varying(-10, 30, percent=80),
            "min_c": self.varying(16, 20),
            "max_c": self.varying(20, 24),
            "initial_c": self.number(19, 21),
        }
        other = self.rng.choice(self.carriers)
        keys |= self.rng.choice(
            [
                {"carrier": carrier},
                {"cooling_carrier": carrier},
                {"carrier": carrier, "cooling_carrier": other},
            ]
        )
        if "carrier" in keys:
            keys |= self.maybe(max_kw=self.number(0, 16) * self.kw)
        price = self.number(0, 20) * self.money * self.kw
        return keys | self.maybe(
            25, gains_kw=self.varying(0, 2, self.kw), discomfort_per_k_hour=price
        )

    def extras(self):
        return [*super().extras(), (self.charger, 20), (self.building, 20)]

    def keys(self):
        keys, columns = super().keys(), {"unused": [0.0] * self.steps}

        def dated(table):
            """Each list of a value for every step becomes a series."""
            for key, value in table.items():
                if isinstance(value, dict) and key not in ("part_load", "demand_charges"):
                    dated(value)
                elif isinstance(value, list) and key != "sessions":
                    columns[name := f"s{len(columns)}"] = value
                    table[key] = name

        keys["devices"]["base"] = self.demand(self.carriers[0]) | {"power_kw": "unused"}
        dated(keys["devices"])
        series = {"data": pd.DataFrame(columns, self.times), "stamp": "start"}
        if self.continuous:
            keys["episode_steps"] = self.rng.randint(1, self.steps)
            series["test_from"] = self.times[0].date()
        return keys | {"series": series, "continuous": self.continuous}


def random_site(rng):
    """A hub whose one episode or run is in the test split."""
    return Hub(**SiteMaker(rng).keys())
