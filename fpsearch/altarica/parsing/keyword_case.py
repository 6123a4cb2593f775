"""Recognises keywords of Data-Flow that are written with capitals, such as `Node` or `TRUE`.

Names keep their case, and `State`, `AND` or `TRUE` are common names too. So such a word is a keyword only if
the model does not declare it, and if it stands where that keyword can stand.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

_DEFINITIONS = ("node", "link", "func", "domain", "const")
_SECTIONS = ("flow", "state", "sub", "event", "init", "trans", "assert", "sync", "extern", "inverse")
_OPERATORS = ("and", "or", "xor", "mod", "then", "else")
_IN_EXPRESSIONS = (*_OPERATORS, "not", "if", "case", "true", "false")
_TYPES = ("bool", "int", "integer", "float", "real")
_CALLS = ("exponential", "Dirac", "Weibull", "constant", "uniform", "term", "rn", "min", "max", "abs")
_KEYWORDS = {
    word.lower(): word
    for word in (*_DEFINITIONS, "edon", "knil", "cnuf", *_SECTIONS, *_IN_EXPRESSIONS, *_TYPES, *_CALLS)
}


def respelt(words: list[str], known: Collection[str]) -> list[str]:
    """Returns the words with each keyword in its usual case. `known` are the names from other files."""
    candidates = {word for word in set(words) if _KEYWORDS.get(word.lower(), word) != word}
    if candidates:
        candidates -= {*known, *_declared(words)}
    if not candidates:
        return words
    return [
        _KEYWORDS[word.lower()] if word in candidates and _fits(words, position) else word
        for position, word in enumerate(words)
    ]


def _fits(words: Sequence[str], position: int) -> bool:
    """Says whether the word at this position stands where its keyword can stand.

    The words end with empty ones, so the word before the first (at index -1) is empty too.
    """
    before, keyword, after = (words[at].lower() for at in (position - 1, position, position + 1))
    if before in (".", "^") or after in (".", "^"):
        return False
    if _KEYWORDS[keyword] in _CALLS:
        return after == "("
    if keyword in _TYPES:
        return before == ":"
    if keyword == "event" and before == "<":
        return _is_word(after) and after not in _OPERATORS
    if keyword in (*_DEFINITIONS, *_SECTIONS):
        begins = before in ("", ";", "}", ")", "]", ">") or (_is_word(before) and before not in _OPERATORS)
        return begins and (after in ("(", "{", "<", "~") or (_is_word(after) and after not in _OPERATORS))
    return True


def _declared(words: Sequence[str]) -> Iterator[str]:
    """Yields the names of definitions, symbols, variables, instances and events."""
    depth, is_domain = 0, False
    for position, word in enumerate(words[:-1]):
        before, after = words[position - 1], words[position + 1]
        if word == "{":
            depth, is_domain = depth + 1, before in ("=", ":")
        elif word == "}":
            depth, is_domain = depth - 1, False
        elif is_domain or after == "->" or before.lower() in _DEFINITIONS:
            yield word
        elif word == ":" and depth == 0 and words[position - 2] != ":":
            last = position - 1
            while last > 1 and words[last - 1] == "," and words[last - 3] != ":":
                yield words[last]
                last -= 2
            yield words[last]
        elif before == ":" and depth == 0 and word.lower() not in _TYPES:
            yield word


def _is_word(word: str) -> bool:
    return word[:1].isalnum() or word[:1] in ("_", "'")
