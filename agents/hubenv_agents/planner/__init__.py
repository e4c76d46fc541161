"""MPC with what can be learned from the training split. It imports up to `baselines`."""
