"""The one model that both the environment's kernel and the oracle are compiled from."""
