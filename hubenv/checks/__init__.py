"""The audit of a schedule, and warnings about a hub. It imports up to `observation`."""
