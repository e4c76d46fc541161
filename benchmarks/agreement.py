"""How exactly every model here is solved, and when two optima count as the same."""

MIP_GAP = 1e-9
"""The oracle's relative gap, which its rivals get too."""
TOLERANCE = 1e-6


class DisagreementError(RuntimeError):
    """Two ways to one result gave two, so comparing their speed would mean nothing."""


def difference(ours: float, theirs: float) -> float:
    """The distance between two optima, as a share of the larger."""
    return abs(ours - theirs) / (max(abs(ours), abs(theirs)) or 1.0)


def require_same(ours: float, theirs: float, what: str) -> float:
    """The difference between two optima, which must be within the tolerance."""
    if not (found := difference(ours, theirs)) <= TOLERANCE:
        raise DisagreementError(f"{what}: our optimum is {ours!r}, and the other is {theirs!r}.")
    return found
