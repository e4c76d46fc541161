"""Pareto fronts, uncertain inputs and scenarios. It imports up to `planning`."""
