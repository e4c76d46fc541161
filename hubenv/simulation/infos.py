"""From a step's result to one environment's `info`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hubenv.model.totals import TOTALS

InfoReader = Callable[[Sequence[float]], dict[str, Any]]


def info_reader(parts: Mapping[str, tuple[list[str], slice]]) -> InfoReader:
    """A function that names the totals of a result, and the numbers in each of its `parts`.

    It is written out as one literal, as `namedtuple` writes its constructor. That is three times
    as fast as `dict(zip(...))`, which would take longer than the dispatch.
    """

    def items(names: Sequence[str], start: int) -> str:
        return "".join(f"{str(name)!r}: result[{at}], " for at, name in enumerate(names, start))

    detail = (f"{part!r}: {{{items(names, at.start)}}}" for part, (names, at) in parts.items())
    reader: InfoReader = eval(f"lambda result: {{{items(TOTALS, 0)}{', '.join(detail)}}}", {})
    return reader


read_totals = info_reader({})
