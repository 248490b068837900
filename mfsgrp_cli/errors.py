"""What can go wrong, and the wording helpers that messages share."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """A fault the user can mend. The message names the file, the cause and the remedy."""

    exit_status = 1


class UsageError(InputError):
    """Options that are invalid or contradict each other."""

    exit_status = 2


class ConvergenceWarning(UserWarning):
    """A solver stopped before its duality gap was within the tolerance."""


def listing(items: Iterable[object], most: int = 6) -> str:
    """`a, b, c and 4 more`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """`1 scan`, `2 scans`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence naming the nearest choices, or some of them when none is near."""
    known = {choice.casefold(): choice for choice in choices if choice}
    near = difflib.get_close_matches(word.casefold(), known, n=3, cutoff=0.55)
    near += [name for name in known if word.casefold() in name and name not in near][:3]
    if near:
        return f"Did you mean {' or '.join(repr(known[name]) for name in near)}?"
    return f"The choices are {listing(map(repr, known.values()), 25)}."
