"""Named series: their sources, and their cutting into episodes. It imports up to `model`."""
