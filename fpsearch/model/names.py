"""Messages for names that are not known."""

from __future__ import annotations

from collections.abc import Collection
from unicodedata import normalize


def nearest(word: str, known: Collection[str], similarity: float = 0.55) -> str | None:
    """The known word that `word` is most likely a slip for, or a part of."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    match = process.extractOne(
        word, list(known), scorer=OSA.normalized_similarity, processor=_folded, score_cutoff=similarity
    )
    if match is None and len(word) >= 4:
        return min((name for name in known if word.casefold() in name.casefold()), key=len, default=None)
    return match[0] if match else None


def _folded(word: str) -> str:
    return normalize("NFKC", word).casefold()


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
