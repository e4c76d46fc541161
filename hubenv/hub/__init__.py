"""The `Hub`: its file, its variants, and its model of any episodes. It imports up to `series`."""
