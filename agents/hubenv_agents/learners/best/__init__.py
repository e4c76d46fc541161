"""Our strongest network. It imports `common`, and no other learner."""
