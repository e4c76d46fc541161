"""The `hubenv` command line, and the experiments behind it."""
