"""Roughly what a hub can spare beside its demand, on an easy and on a hard day."""

import numpy as np

from hubenv.base.arrays import Number
from hubenv.model.blocks import Flow, Model

HARD_DAY = {"power": 1.25, "availability": 0.5, "irradiance": 0.5, "wind": 0.7}
EASY_DAY = {"power": 0.25, "availability": 2.0, "irradiance": 2.0, "wind": 1.4, "limit": 2.0}
"""By role, the factor on the expected value of a series."""


def spare_kw(
    model: Model, left_out: set[Flow], outlet_share: float
) -> tuple[dict[str, Number], dict[str, Number]]:
    """Roughly what each carrier can give beyond its demand, and take, without some flows."""
    flows = [flow for flow in model.flows if flow not in left_out]
    converters = [flow for flow in flows if len(flow.terms) > 1]
    direct: dict[str, Number] = {name: -model.sheddable.get(name, 0.0) for name in model.balances}
    take: dict[str, Number] = dict.fromkeys(model.balances, 0.0)
    for flow in flows:
        for name, weight in flow.terms.items():
            take[name] = take[name] + _times(-weight, flow.high)
            if len(flow.terms) == 1:
                direct[name] = direct[name] + _times(weight, flow.high)
    outlets = {n: np.inf if outlet_share > 1 else outlet_share * kw for n, kw in take.items()}
    give = dict(direct)
    for _ in model.balances:
        give = {
            name: kw + sum(_yield(f, name, give, outlets) for f in converters if name in f.terms)
            for name, kw in direct.items()
        }
    return give, take


def _yield(flow: Flow, carrier: str, give: dict[str, Number], take: dict[str, Number]) -> Number:
    """What a converter can make, within its inputs and the outlets for its other outputs."""
    most = flow.high
    for name, weight in flow.terms.items():
        if name != carrier:
            room = np.where(weight < 0, np.maximum(give[name], 0.0), take[name])
            limit = room / np.where(weight == 0, 1.0, np.abs(weight))
            most = np.minimum(most, np.where(weight == 0, np.inf, limit))
    return _times(flow.terms[carrier], most)


def _times(weight: Number, kw: Number) -> Number:
    """The product where the weight is positive, and otherwise 0, even for an unlimited flow."""
    return np.asarray(np.maximum(weight, 0.0) * np.where(weight > 0, kw, 0.0))
