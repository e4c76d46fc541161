"""A user's own code: agents and device kinds that are named on the command line.

Only what the user types may come here. A name from a hub file, a policy or a benchmark's folder
must never be imported.
"""
