"""A hub's model as a MILP, and its solution through PuLP and HiGHS. It imports only `hubenv`."""
