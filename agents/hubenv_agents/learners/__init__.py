"""One folder for each learning algorithm, beside `common`. It imports up to `baselines`."""
