"""A trained policy and its saved format, in NumPy. It imports only `hubenv`."""
