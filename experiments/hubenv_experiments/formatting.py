"""Figures and names as text for people to read, alike in the terminal and in reports."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

Result = dict[str, Any]
"""Plain data, which is printed as JSON or written up as text."""

MISSING = "-"


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def amounts(values: Iterable[float | None], *, digits: int = 5, decimals: int = 2) -> list[str]:
    """Format a column alike, with at least `digits` significant ones in its largest entry.

    Hubs range from a house to a city, so no fixed number of decimals suits them all.
    """
    values = list(values)
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    if largest > 1e-9:  # anything smaller is a solver's rounding
        decimals = max(decimals, digits - 1 - math.floor(math.log10(largest)))
    return [MISSING if value is None else f"{value:z,.{decimals}f}" for value in values]


def physical_columns(rows: Sequence[Result]) -> dict[str, list[str]]:
    """The columns of CO2 and unserved energy, which need fewer digits than money does."""
    keys = {"CO2 kg": "co2_kg", "unserved kWh": "unserved_kwh"}
    if not any(row["co2_kg"] for row in rows):
        del keys["CO2 kg"]  # A hub without emission factors is not a hub without emissions.
    return {
        header: amounts((row[key] for row in rows), digits=3, decimals=0)
        for header, key in keys.items()
    }


def money(value: float | None, currency: str) -> str:
    return f"{amounts([value])[0]} {currency}".rstrip()


def percent(fraction: float | None, decimals: int = 1) -> str:
    return MISSING if fraction is None else f"{fraction:z.{decimals}%}"


def percent_range(interval: Iterable[float] | None) -> str:
    return MISSING if interval is None else " to ".join(map(percent, interval))


def verdict(comparison: Result, currency: str) -> str:
    """A sentence on the fields of a `Comparison`, with the names `better` and `worse`."""
    better, worse, difference = (comparison[key] for key in ("better", "worse", "difference"))
    if comparison["interval"] is None:
        if comparison["within_noise"]:
            return f"{better} and {worse} cost the same."
        return (
            f"{better} costs {money(difference, currency)} less than {worse}. One episode says "
            "nothing about the noise."
            if comparison["per"] == "episode"
            else f"{better} costs {money(difference, currency)} less per week than {worse}. Under "
            "two weeks say nothing about the noise."
        )
    mean, low, high = amounts([difference, *comparison["interval"]], digits=3, decimals=0)
    return (
        f"{better} costs {f'{mean} {currency}'.rstrip()} less per {comparison['per']} than {worse} "
        f"(95%: {low} to {high}): {'within' if comparison['within_noise'] else 'beyond'} the noise."
    )


def shared_notes(notes: Sequence[tuple[str, Iterable[str]]]) -> list[tuple[str, str]]:
    """From each policy's notes, each note once after whom it concerns: empty if that is all."""
    names: dict[str, list[str]] = {}
    for name, own in notes:
        for note in own:
            names.setdefault(note, []).append(name)
    return [("" if len(who) == len(notes) else ", ".join(who), note) for note, who in names.items()]


def scope_of(result: Result) -> str:
    """What a command's figures are summed over, such as "2 test runs"."""
    noun = "run" if result.get("continuous") else "episode"
    return counted(len(result["episodes"]), f"{result['split']} {noun}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
