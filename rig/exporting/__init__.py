"""A record's results, cycles and loops, as CSV or Excel."""

from rig.exporting.export import export_tables

__all__ = ["export_tables"]
