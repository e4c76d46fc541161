"""Twin delayed DDPG. It imports `common`, and no other learner."""
