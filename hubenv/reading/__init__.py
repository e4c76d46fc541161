"""Reads a time series from a file as people download it. One reader, driven by the content."""

from hubenv.reading.options import Kind, ReadOptions
from hubenv.reading.reader import Reader
from hubenv.reading.result import MissingColumnError, Reading

__all__ = ["Kind", "MissingColumnError", "ReadOptions", "Reader", "Reading"]
