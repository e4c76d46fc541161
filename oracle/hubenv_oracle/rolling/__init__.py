"""Rolling-horizon plans on a live HiGHS model, for MPC and the planner. It imports `milp`."""
