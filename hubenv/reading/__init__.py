"""Reads a time series from a file as people download it. It imports only `base`."""

from hubenv.reading.options import Kind, ReadOptions
from hubenv.reading.reader import Reader, read_series
from hubenv.reading.result import MissingColumnError, Reading

__all__ = ["Kind", "MissingColumnError", "ReadOptions", "Reader", "Reading", "read_series"]
