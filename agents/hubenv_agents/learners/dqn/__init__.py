"""Deep Q-learning. It imports `common`, and no other learner."""
