"""Speed measurements, and checks against other tools. Not part of the installed package."""
