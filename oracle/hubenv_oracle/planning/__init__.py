"""The optimum of an episode, and the actions that replay it. It imports `milp`."""
