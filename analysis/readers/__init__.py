"""Readers of users' files."""

from analysis.readers.results_table import read_results
from analysis.readers.table import Table, read_table

__all__ = ["Table", "read_results", "read_table"]
