"""Likely mistakes in prices, currencies and demand charges."""

from collections.abc import Iterator

import numpy as np

from hubenv.devices import Supply
from hubenv.hub.hub import Hub, site_of
from hubenv.model.blocks import Model
from hubenv.model.inputs import Inputs
from hubenv.model.timeline import DAY_MINUTES

_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "SGD", "MXN"},
    "€": {"EUR"},
    "EURO": {"EUR"},
    "£": {"GBP"},
    "¥": {"JPY", "CNY"},
    "KR": {"SEK", "NOK", "DKK"},
    "ZŁ": {"PLN"},
}
"""The currencies that a sign may stand for."""
_HUNDREDTHS = {"CENT", "CENTS", "CT", "P", "PENCE", "ÖRE", "ØRE", "ORE"}
_WHOLE_UNITS = {"EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BGN"}
"""Currencies in which a kWh costs well under 1."""
_PER_EURO = {
    "PLN": 4,
    "RON": 5,
    "BRL": 6,
    "DKK": 7,
    "CNY": 8,
    "SEK": 11,
    "NOK": 11,
    "MXN": 20,
    "ZAR": 20,
    "CZK": 25,
    "INR": 90,
    "ISK": 150,
    "JPY": 160,
    "HUF": 400,
    "KRW": 1500,
}
"""Rough sizes of other currencies. They only decide on warnings, and convert nothing."""


def money_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    yield from _prices(hub, model)
    yield from _currencies(hub)
    for name, device in hub.devices.items():
        if isinstance(device, Supply) and (device.demand_charge_per_kw or device.demand_charges):
            key = "demand_charge_per_kw" if device.demand_charge_per_kw else "demand_charges"
            yield from _demand_charge(hub, model, f"{name}.{key}")


def _codes(currency: str) -> set[str]:
    """The ISO codes that it may stand for. Empty if it is not known."""
    name = currency.upper()
    return _SIGNS.get(name, {name} if len(name) == 3 and name.isalpha() else set())


def _prices(hub: Hub, model: Model) -> Iterator[str]:
    usual = {
        f"{name}.{key}": median
        for name, device in hub.devices.items()
        for key in ("price", "sell_price")
        if isinstance(device, Supply) and getattr(device, key) is not None
        if (median := float(np.median(np.abs(Inputs(name, device, model.timeline)[key]))))
    }
    codes = _codes(hub.currency)
    if codes & _WHOLE_UNITS:
        low, high = 1e-3, 5.0
    elif sizes := [_PER_EURO[code] for code in codes & _PER_EURO.keys()]:
        low, high = 1e-3 * min(sizes), 1.5 * max(sizes)
    else:
        low, high = 0.0, min(100 * min(usual.values(), default=0.0), np.inf if hub.currency else 20)
    for key, price in usual.items():
        if price > high:
            yield f"{key} is about {price:.3g} per kWh. Is it per MWh, or in cents or öre?"
        elif price < low:
            yield f"{key} is only about {price:.3g} per kWh. Was it divided by 1,000 twice?"


def _currencies(hub: Hub) -> Iterator[str]:
    site, ours = site_of(hub), _codes(hub.currency)
    for name, account in site.accounts.items() if site else ():
        theirs = account["currency"]
        if hub.currency.upper() in _HUNDREDTHS:
            if account["unit"] and name in hub.price_series:
                yield (
                    f"series '{name}' was converted from {account['unit']} to whole units per "
                    f"kWh, but the hub's currency is {hub.currency}."
                )
        elif theirs and ours and not ours & _codes(theirs):
            yield f"series '{name}' is in {theirs}, but the hub's currency is {hub.currency}."


def _demand_charge(hub: Hub, model: Model, key: str) -> Iterator[str]:
    site, uses = site_of(hub), hub.series_uses()
    finer = {
        name: account["step_minutes"]
        for name, account in (site.accounts.items() if site else ())
        if name in uses and uses[name][1].name == "power"
        if account["step_minutes"] < hub.step_minutes
    }
    if finer:
        name = min(finer, key=finer.__getitem__)
        yield (
            f"{key} is paid on means over {hub.step_minutes} minutes, which hide the "
            f"{finer[name]:g}-minute peaks of '{name}'. Set step_minutes to the interval of your "
            "bill."
        )
    days_held = model.timeline.months.reduce(np.add, hub.step_minutes / DAY_MINUTES)
    if np.mean(days_held < 27.5) > 0.25:
        fix = (
            "Give whole months, and put test_from and validation_from on the first of one."
            if hub.continuous
            else "With dated series, set continuous = true."
        )
        yield (
            f"{key} is paid on the peaks of parts of months, so it comes out below a real bill. "
            f"{fix}"
        )
