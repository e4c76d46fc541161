"""Errors, size limits, validated tables, threads and atomic writes. It imports no other stage."""
