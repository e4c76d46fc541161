"""Episodes, and the blocks that the kernel and the oracle are both compiled from.

It imports only `base`.
"""
