"""One device's parameters as numbers, row by row. The model and the audit both read these."""

import numpy as np

from hubenv.base.arrays import Flags, Number
from hubenv.base.errors import HubError, KeyedError
from hubenv.base.limits import SMALLEST
from hubenv.base.params import Params
from hubenv.model.formulas import Formula
from hubenv.model.quantities import quantities_by_key
from hubenv.model.timeline import Timeline


class Inputs:
    """`inputs["price"]` is the device's price in each row, checked against its range."""

    def __init__(self, name: str, device: Params, timeline: Timeline) -> None:
        self.name = name
        self.timeline = timeline
        self.hours = timeline.step_hours
        self._quantities = quantities_by_key(device)

    def __getitem__(self, key: str) -> Number:
        source, role = self._quantities[key]
        if isinstance(source, float):
            return source
        if isinstance(source, Formula):
            values = source.at(lambda part: self[f"{key}.{part}"])
        else:
            try:
                values = self.timeline.values(source)
            except HubError as error:
                raise KeyedError(f"devices.{self.name}.{key}", str(error)) from None
        if (refused := role.refuses(values)).any():
            value = float(np.ravel(values)[np.argmax(refused)])
            subject = f"series '{source}' " if isinstance(source, str) else ""
            self.refuse(refused, key, subject + role.complaint(value), "Fix the data.")
        tiny = (np.abs(values) < SMALLEST) & (values != 0)
        return np.where(tiny, 0.0, values) if np.count_nonzero(tiny) else values

    def limit(self, key: str) -> Number:
        """A maximum, which is unlimited where the file omits it."""
        return self[key] if key in self._quantities else np.inf

    def finite(self, key: str) -> Number:
        """A maximum that this use of the device cannot do without."""
        fix = "Give the device's size, since a set point or a curve is a share of it."
        self.refuse(np.isinf(self.limit(key)), key, "is required, and must be finite", fix)
        return self[key]

    def refuse(self, wrong: bool | np.bool_ | Flags, key: str, problem: str, mend: str) -> None:
        """Raise an error about `key` if any row is `wrong`, naming the first."""
        if np.count_nonzero(wrong):
            where = "" if np.all(wrong) else f" at {self.timeline.place(int(np.argmax(wrong)))}"
            raise KeyedError(f"devices.{self.name}.{key}", f"{problem}{where}. {mend}")
