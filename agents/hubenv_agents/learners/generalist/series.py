"""Synthetic weather, loads, prices and car sessions, drawn from broad textbook ranges."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Climate:
    """A site's clock and weather. The series drawn from one climate share that weather."""

    def __init__(self, rng: np.random.Generator, days: int, step_minutes: int) -> None:
        self.rng, self.step_hours = rng, step_minutes / 60
        first = pd.Timestamp("2025-01-01") + pd.Timedelta(days=int(rng.integers(365)))
        steps = days * 1440 // step_minutes
        self.times = pd.date_range(first, periods=steps, freq=f"{step_minutes}min")
        self.hour = (np.arange(steps) + 0.5) * self.step_hours % 24
        self.weekend = np.asarray(self.times.day_of_week) >= 5
        summer = -np.cos(2 * np.pi * (np.asarray(self.times.day_of_year) + 10) / 365)

        daylight = 12 + rng.uniform(1, 4.5) * summer
        angle = np.clip((self.hour - rng.uniform(11.5, 13.5)) / daylight, -0.5, 0.5)
        clear = np.cos(np.pi * angle).round(9) ** 1.3 * (0.75 + rng.uniform(0.05, 0.25) * summer)
        clouds = rng.uniform(0, 2) + 1.4 * self.noise(20) + 0.6 * self.noise(1.5)
        self.sun: Array = clear * (0.1 + 0.9 / (1 + np.exp(-clouds)))  # 1 is 1,000 W/m2.
        self.wind: Array = rng.uniform(4, 7) * np.hypot(self.noise(15), self.noise(15))
        # The deviation from the mean temperature, in kelvin.
        self.warmth: Array = (
            rng.uniform(2, 8) * (summer - summer.mean())
            + rng.uniform(1.5, 4) * self.noise(60)
            + rng.uniform(2, 6) * np.cos(2 * np.pi * (self.hour - 15) / 24)
        )

    def noise(self, memory_hours: float) -> Array:
        """A standard normal AR(1) process."""
        kept = np.exp(-self.step_hours / memory_hours)
        values = self.rng.standard_normal(len(self.hour))
        values[1:] *= np.sqrt(1 - kept**2)
        for step in range(1, len(values)):
            values[step] += kept * values[step - 1]
        return values

    def bump(self, earliest: float, latest: float, widest: float = 3) -> Array:
        """A daily peak of height 1, at some hour between the two."""
        away = (self.hour - self.rng.uniform(earliest, latest) + 12) % 24 - 12
        return np.asarray(np.exp(-0.5 * (away / self.rng.uniform(widest / 2.5, widest)) ** 2))

    def load(self, per_kelvin: float) -> Array:
        """A load with a mean of 1, which changes by about this share for each kelvin."""
        uniform = self.rng.uniform
        if self.rng.random() < 0.5:  # Homes
            shape = uniform(0.2, 1) * self.bump(6, 9) + uniform(0.5, 1.5) * self.bump(17, 21)
            shape *= np.where(self.weekend, uniform(0.9, 1.2), 1)
        else:  # Workplaces
            shape = np.minimum(1.5 * self.bump(11, 15, 5), 1)
            shape *= np.where(self.weekend, uniform(0.1, 1), 1)
        error = uniform(0.02, 0.15) * self.noise(30)
        error += 10 ** uniform(-1.7, -0.4) * self.noise(uniform(0.5, 4))
        weather = np.maximum(1 + per_kelvin * self.warmth, 0.05)
        load: Array = (10 ** uniform(-0.7, 0.4) + shape) * weather * np.exp(error)
        return load / float(load.mean())

    def market_price(self) -> Array:
        """A wholesale price of about 1, which is negative at times in half of all markets."""
        uniform = self.rng.uniform
        shape = uniform(0.1, 0.8) * self.bump(7, 10) + uniform(0.4, 1) * self.bump(16, 21)
        shape += uniform(0, 0.6) * self.bump(12, 17, 6) - uniform(0.1, 0.5) * self.bump(2, 5, 4)
        shape -= uniform(0, 1.5) * self.sun + uniform(0, 0.04) * self.wind
        spread = uniform(0.15, 0.5) * np.exp(uniform(0.1, 0.5) * self.noise(40))
        price = 1 + spread * (shape - shape.mean()) / shape.std()
        price += uniform(0.02, 0.2) * self.noise(uniform(0.5, 4))
        price += uniform(0, 6) * np.maximum(self.noise(2) + shape - shape.max() - 1.7, 0)  # Spikes
        if self.rng.random() < 0.5:
            low = np.quantile(price, uniform(0.01, 0.08))
            price -= max(low, 0) * np.clip((1 - price) / (1 - low), 0, 1)
        else:
            price = np.logaddexp(0, 8 * price) / 8
        return np.asarray(price * np.exp(uniform(0.05, 0.35) * self.noise(uniform(40, 300))))

    def sessions(self, stations: int, max_kw: float) -> pd.DataFrame:
        """Cars that park overnight or for the working day, and need part of that time to charge."""
        uniform, rows = self.rng.uniform, []
        arrives, stays = (18, 12) if self.rng.random() < 0.6 else (8.5, 8)
        often, need = uniform(0.6, 1), uniform(0.25, 0.7)
        for station in range(stations):
            for day in self.times[self.hour < self.step_hours][:-1]:
                if self.rng.random() < often:
                    start, hours = arrives + uniform(-2.5, 2.5), stays * uniform(0.6, 1.3)
                    times = [
                        day + pd.Timedelta(minutes=int(60 * t)) for t in (start, start + hours)
                    ]
                    rows.append((f"s{station}", *times, max_kw * hours * need * uniform(0.3, 1)))
        return pd.DataFrame(rows, columns=["station", "arrival", "departure", "kwh"])
