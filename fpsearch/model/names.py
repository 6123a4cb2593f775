"""Names in messages: lists of them, and those that are not known."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from unicodedata import normalize


def nearest(word: str, known: Collection[str], similarity: float = 0.55, parts: bool = True) -> str | None:
    """The known word that `word` is most likely a slip for, or a part of."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    if (turned := " -- ".join(reversed(word.split(" -- ")))) != word and turned in known:
        return turned  # a link, named from its other end
    match = process.extractOne(
        word, list(known), scorer=OSA.normalized_similarity, processor=_folded, score_cutoff=similarity
    )
    if match is None and parts and len(word) >= 4:
        return min((name for name in known if word.casefold() in name.casefold()), key=len, default=None)
    return match[0] if match else None


def _folded(word: str) -> str:
    return word.lower() if word.isascii() else normalize("NFKC", word).casefold()


def unknown(kind: str, word: object, known: Collection[str]) -> str:
    """Says that `word` is no known `kind`, with the nearest one or, if there are few, all of them."""
    message = f"unknown {kind} {word!r}"
    if (guess := nearest(str(word), known)) is not None:
        if (
            guess != word
            and normalize("NFKC", guess) == normalize("NFKC", str(word))
            and isinstance(word, str)
        ):
            return f"unknown {kind} {word!a}; {guess!a} looks the same, but has other Unicode characters"
        return f"{message}; did you mean {guess!r}?"
    if 0 < len(known) <= 10:
        return f"{message}; choose from {', '.join(map(repr, known))}"
    return message


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 'es' if noun.endswith(('s', 'ch')) else 's'}"


def listing(names: Sequence[str], room: int = 200) -> str:
    """As many names as fit in about `room` characters, and how many more there are."""
    shown, used = 0, 0
    while shown < len(names):
        used += len(names[shown]) + 2
        if shown and used + (shown + 1 < len(names)) * len(" and 99 more") > room + 2:
            break
        shown += 1
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if shown < len(names) else "")


def likeness(name: str) -> str:
    """Equal for names that differ only in letter case, spacing, Unicode form or a final full stop."""
    return "".join(_folded(name).split()).rstrip(".")


def visible(text: str) -> str:
    """A name cannot move the cursor or set a colour."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
