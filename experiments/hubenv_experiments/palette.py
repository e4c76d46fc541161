"""Colours that stay apart under colour blindness."""

COLOURS = (
    # Okabe and Ito (2008), then Paul Tol's muted scheme for hubs with many devices.
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"),
    *("#332288", "#999933", "#882255", "#44AA99", "#999999", "#117733", "#DDCC77"),
)


def colour(index: int) -> str:
    """The colour of the `index`-th series of a chart."""
    return COLOURS[index % len(COLOURS)]
