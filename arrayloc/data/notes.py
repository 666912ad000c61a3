"""Phrases that many messages share."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 5) -> str:
    """As in "A, B and 3 more"."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
