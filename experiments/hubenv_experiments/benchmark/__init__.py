"""Hubs x agents x seeds, run on processes or a cluster, kept in a folder, and summed up.

Nothing is imported here: a worker must set its number of threads before NumPy loads.
"""
