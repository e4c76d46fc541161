"""Proximal policy optimisation. It imports `common`, and no other learner."""
