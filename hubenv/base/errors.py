"""The errors that a user's input can cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class HubError(ValueError):
    """A mistake in a hub, a file, an option or an action. The message names cause and fix."""


class KeyedError(HubError):
    """A mistake at one key of a hub file. Each table around the key adds its name to the path."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem

    def within(self, table: str) -> "KeyedError":
        """The same mistake, as seen from outside `table`."""
        return KeyedError(".".join(part for part in (table, self.key) if part), self.problem)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = {str(each).casefold(): str(each) for each in known}
    if nearest := get_close_matches(str(name).casefold(), names, n=1):
        return f"Did you mean '{names[nearest[0]]}'?"
    return f"Choose from: {', '.join(names.values())}." if names else "There are none."
