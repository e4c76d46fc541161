"""What the learners share. It imports up to `baselines`, and no learner."""
