"""Files that hold several series over the same times, one below the other or interleaved."""

import numpy as np
import pandas as pd

from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.spelling import ABSENT, Ints
from hubenv.reading.stamps import Stamps
from hubenv.reading.table import Table


def pick_block(
    table: Table, stamps: Stamps, timing: list[int], block: int | str | None
) -> tuple[Ints, list[str]] | None:
    """The records of the chosen series and a note, or None if there is only one series."""
    labels = _labels(table, stamps, timing)
    if labels is None:
        texts = [table.texts(at)[0] for at, sort in enumerate(table.sorts) if sort == "text"]
        if block in (None, 1) or any(_fits(str(block), text) for text in texts):
            return None
        raise HubError(f"block is {block!r}, but there is only one series. Remove the key.")
    codes, found = pd.factorize(np.array(labels, object))
    names = [str(name) for name in found]
    if isinstance(block, int):
        # A label that is a number, such as a meter's, counts only where no block has that place.
        chosen = [block - 1] if block <= len(names) else _matching(str(block), names)
    else:
        chosen = _matching(block, names) if block else []
    if not chosen:
        listed = "; ".join(
            f"{at + 1}: {name} (from row {table.lines[np.argmax(codes == at)]})"
            for at, name in enumerate(names[:12])
        )
        raise HubError(
            f"it holds {len(names)} blocks over the same times"
            f"{'' if block is None else f', and {block!r} is none of them'}. "
            f"Set block to a number or a label. {listed}{'; ...' * (len(names) > 12)}."
        )
    taken = " and ".join(names[at] for at in chosen)
    return np.flatnonzero(np.isin(codes, chosen)), [f"Of {len(names)} blocks, {taken} was read."]


def _fits(block: str, label: str) -> bool:
    return f" {words.plain(block)} " in f" {words.plain(label)} "


def _matching(block: str, names: list[str]) -> list[int]:
    """A label, or all labels with these words: day and night registers make one series."""
    exact = [at for at, name in enumerate(names) if name.casefold() == block.casefold()]
    return exact or [at for at, name in enumerate(names) if _fits(block, name)]


def _labels(table: Table, stamps: Stamps, timing: list[int]) -> list[str] | None:
    """The block of each record."""
    naive = stamps.offset == ABSENT
    times = stamps.wall - np.where(naive, 0, stamps.offset)
    tags = [
        at
        for at, sort in enumerate(table.sorts)
        if at not in timing
        and (sort == "text" or (sort == "number" and words.IDENTIFIER.within(table.names[at])))
    ]
    # An hour that summer time repeats is no clash. It lies in a weekend night of spring or autumn.
    evening = pd.DatetimeIndex((stamps.wall + 3600).astype("datetime64[s]"))
    night = naive & (evening.hour <= 4) & (evening.day_of_week >= 5)
    night &= evening.month.isin([2, 3, 4, 9, 10, 11])

    def clashes(groups: list[list[str]]) -> int:
        frame = pd.DataFrame(dict(enumerate([times, *groups])))
        return int((frame.groupby(list(frame)).cumcount().to_numpy() > night).sum())

    left = total = clashes([]) if len(np.unique(times)) < len(times) else 0
    # Downloads that overlap repeat whole rows, which is no clash either.
    others = (cells for at, cells in enumerate(table.columns) if at not in timing)
    if not total or len(set(zip(times.tolist(), *others, strict=True))) == len(np.unique(times)):
        return _interleaved(table, times, tags)
    groups: list[list[str]] = []
    options = [table.texts(at) for at in tags]
    options = [texts for texts in options if 1 < len(set(texts)) <= max(len(texts) / 2, 8)]
    if table.sections is not None and table.sections.any():
        options.append([f"block {number + 1}" for number in table.sections.tolist()])
    while left and options:
        counts = [clashes([*groups, texts]) for texts in options]
        if min(counts) > 0.9 * left:
            break
        left = min(counts)
        groups.append(options.pop(counts.index(left)))
    widespread = total > min(len(times) / 5, 23)
    if groups and widespread:
        return [", ".join(each) for each in zip(*groups, strict=True)]
    steps = np.diff(times, prepend=times[0])
    restarts = np.cumsum(steps * np.sign(np.median(steps)) < -3600)
    runs = [f"block {number + 1}" for number in restarts.tolist()]
    return runs if widespread and restarts[-1] < len(times) / 2 and not clashes([runs]) else None


def _interleaved(table: Table, times: Ints, tags: list[int]) -> list[str] | None:
    """Sensors that log at their own moments share a span without sharing a single time."""
    for at in tags:
        if words.SOURCE.within(table.names[at]):
            texts = table.texts(at)
            spans = pd.Series(times).groupby(np.array(texts)).agg(["min", "max"]).sort_values("min")
            if (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
                return texts
    return None
