"""Soft actor-critic. It imports `common`, and no other learner."""
