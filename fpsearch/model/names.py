"""Puts names into messages: lists, counts, and suggestions for a name that is not known."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from unicodedata import normalize


def nearest(word: str, known: Collection[str], similarity: float = 0.55, parts: bool = True) -> str | None:
    """Returns the known name of which `word` is most likely a misspelling or, with `parts`, a part."""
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
    """Returns the message that `word` is no known `kind`, with the nearest name or a short list of all."""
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
    """Returns a phrase such as "1 gate" or "1,200 branches"."""
    if amount == 1:
        return f"{amount:,} {noun}"
    ending = "es" if noun.endswith(("s", "ch")) else "s"
    return f"{amount:,} {noun}{ending}"


def listing(names: Sequence[str], room: int = 200) -> str:
    """Returns as many names as fit in about `room` characters, and says how many more there are."""
    shown, used = 0, 0
    while shown < len(names):
        used += len(names[shown]) + 2
        reserved = len(" and 99 more") if shown + 1 < len(names) else 0
        if shown and used + reserved > room + 2:
            break
        shown += 1
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if shown < len(names) else "")


def likeness(name: str) -> str:
    """Returns a key that ignores case, spacing, Unicode form and a final full stop."""
    return "".join(_folded(name).split()).rstrip(".")


def visible(text: str) -> str:
    """Returns the text with control characters escaped, so that it cannot move the cursor or set a colour."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
