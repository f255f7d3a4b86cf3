"""Readers of users' files."""

from analysis.readers.results_table import read_results

__all__ = ["read_results"]
