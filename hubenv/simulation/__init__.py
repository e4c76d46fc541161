"""A batch of hubs in mid-episode, and the `State` that is read from it and written to it.

It imports up to `kernel`, and is the only stage that runs the kernel.
"""
