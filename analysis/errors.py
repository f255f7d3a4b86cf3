"""Errors that a user can cure. Their messages name the place and the cure, and need no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, flag or argument cannot be used as given."""


class InsufficientData(InputError):
    """The data cannot determine what was asked. The message says what is missing."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown word: the likely meaning, or else the choices."""
    known = sorted(choices)
    if close := get_close_matches(word, known, n=1):
        return f"did you mean '{close[0]}'?"
    more = ", ..." if len(known) > 20 else ""
    return f"choose from {', '.join(known[:20])}{more}" if known else "there are none"
