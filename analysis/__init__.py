"""Fatigue analysis: numbers in, numbers out. Units are MPa, kN, mm, N·m and s, with strain as a fraction."""

from analysis.errors import InputError, InsufficientData

__all__ = ["InputError", "InsufficientData"]
