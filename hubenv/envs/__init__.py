"""The single and the vector Gymnasium environment. It imports up to `simulation`."""
