"""A training run: validation, logs, snapshots and resuming. It imports up to `learners`."""
