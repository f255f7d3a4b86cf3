"""The report of a campaign: one HTML file that needs nothing else."""

from analysis.report.page import write_report

__all__ = ["write_report"]
