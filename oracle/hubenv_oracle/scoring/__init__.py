"""Running a policy, and its regret against the optimum. It imports up to `planning`."""
