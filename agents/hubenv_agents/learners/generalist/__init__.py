"""One network for hubs that it has never seen, and the random hubs on which it trains."""
