"""What a policy sees: the entries, their forecasts and their scaling. It imports up to `hub`."""
