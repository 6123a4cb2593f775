"""Splits AltaRica into tokens, and parses the expressions, which both dialects share.

The parsers are written by hand, and not with a generator such as Lark: keywords are also names in places, one
run must report every error, and an exported model can have a million tokens.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from fpsearch.altarica.parsing.sources import SourceError, Sources
from fpsearch.altarica.parsing.syntax import Apply, Library, Literal, Name, Term
from fpsearch.model.expressions import MAX_INTEGER

MAX_NESTING = 150

IDENTIFIER = r"[^\W\d]\w*"
WORDS = frozenset(("and", "or", "not", "if", "then", "else", "case", "switch", "default", "true", "false"))
END = ""

_TOKEN = re.compile(
    rf"""\s*(?://[^\n]*|/\*.*?\*/|({IDENTIFIER}|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?
        |'(?:\\.|[^'\\\n])+'|"(?:\\.|[^"\\\n])*"|/\*.*|:=:|:=|->|\|-|[=!<>]=|=>|\S)|\Z)""",
    re.VERBOSE | re.DOTALL,
)
_NOT, _COMPARISON, _SIGN = 4, 5, 8
_BINDING = {
    "=>": 1, "or": 2, "xor": 2, "and": 3, **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
    "+": 6, "-": 6, "*": 7, "/": 7, "mod": 7,
}  # fmt: skip
_OPERAND_STARTS = ("(", "not", "-", "+", "#", "if", "case", "switch", "true", "false")
_ESCAPE = re.compile(r"\\(u\{[0-9a-f]{1,5}\}|.)")

T = TypeVar("T")


def tokens(text: str, start: int) -> tuple[list[str], list[int]]:
    """Returns the tokens of a text and the place of each, counted from `start`.

    Three `END` tokens follow them, so that a parser can look ahead without a check.
    """
    words, places = [], []
    for match in _TOKEN.finditer(text):
        if word := match[1]:
            words.append(word)
            places.append(start + match.start(1))
    return [*words, END, END, END], [*places, *[start + len(text.rstrip())] * 3]


def unquoted(word: str) -> str:
    """Returns a quoted name or string without its quotes, and with its escapes resolved."""
    return _ESCAPE.sub(lambda match: chr(int(match[1][2:-1], 16)) if match[1][1:] else match[1], word[1:-1])


class Parser:
    """A recursive descent parser of expressions, which each dialect extends.

    `reserved` are the words that cannot be names. `spellings` maps a dialect's other signs to their
    operators.
    """

    reserved: Collection[str] = WORDS
    spellings: dict[str, str] = {"=": "==", "&": "and", "|": "or", "~": "not"}  # noqa: RUF012

    def __init__(self, words: list[str], places: list[int], sources: Sources, library: Library) -> None:
        self.words, self._places, self.sources, self.library = words, places, sources, library
        self.position = self.depth = 0

    @property
    def word(self) -> str:
        """Returns the current token."""
        return self.words[self.position]

    @property
    def at(self) -> int:
        """Returns the place of the current token."""
        return self._places[self.position]

    def take(self, *words: str) -> str | None:
        """Consumes and returns the current token if it is one of these, and otherwise returns None."""
        if (word := self.words[self.position]) not in words:
            return None
        self.position += 1
        return word

    def expect(self, *words: str) -> str:
        """Consumes and returns the current token, which must be one of these."""
        return self.take(*words) or self.fail(" or ".join(map(repr, words)))

    def fail(self, expected: str) -> Any:
        """Raises the error that something else was expected at the current token."""
        word = self.word
        if word.startswith("/*"):
            raise SourceError(self.at, "this comment is never closed")
        found = "the end of the text" if word == END else repr(word[:40])
        if expected == "';'" and self.position and word not in ("=", ")"):
            end = self._places[self.position - 1] + len(self.words[self.position - 1])
            raise SourceError(end, f"expected ';' before {found}")
        hint = "; == compares, and := assigns" if word == "=" else ""
        raise SourceError(self.at, f"expected {expected}, not {found}{hint}")

    def recovering(self, parse: Callable[[], object], stops: Collection[str]) -> None:
        """Runs `parse`. After a problem, it skips past the next semicolon, or to one of the `stops`."""
        start, depth = self.position, self.depth
        try:
            parse()
        except SourceError as problem:
            self.sources.note(problem)
            self.depth = depth
            if self.position == start and self.word != END:
                self.position += 1
            passed = self.words[start : self.position]
            braces = passed.count("{") - passed.count("}")
            while (word := self.word) != END and word not in stops:
                self.position += 1
                braces += (word == "{") - (word == "}")
                if braces <= 0 and word in (";", "}"):
                    self.take(";")
                    break

    def define(self, definitions: dict[str, Any], name: Name, definition: object) -> None:
        """Adds a definition, and notes a problem if its name is taken. An equal domain may be repeated."""
        if (first := definitions.setdefault(name.text, definition)) is not definition:
            place = self.sources.says(definitions[name.text].name.at, "")
            if not (hasattr(first, "symbols") and first[1:] == definition[1:]):  # type: ignore[index]
                self.sources.note(
                    SourceError(name.at, f"{name.text!r} is defined twice, first on line {place.line}")
                )

    def nest(self) -> None:
        """Goes one level deeper, and stops the parse beyond `MAX_NESTING` levels."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.sources.note(SourceError(self.at, f"this is nested deeper than the limit of {MAX_NESTING}"))
            self.sources.raise_any()

    def is_name(self, word: str) -> bool:
        return word not in self.reserved and (word.isidentifier() or (word[:1] == "'" and len(word) > 1))

    def name(self) -> Name:
        """Parses a name, whose parts may be joined by `.` or `^`."""
        words, at = self.words, self.at
        if not self.is_name(text := words[self.position]):
            self.fail("a name")
        text = unquoted(text) if text[0] == "'" else text
        self.position += 1
        while words[self.position] in (".", "^"):
            self.position += 1
            if not ((part := self.word).isidentifier() or self.is_name(part)):
                self.fail("a name")
            text = f"{text}.{unquoted(part) if part[0] == chr(39) else part}"
            self.position += 1
        return Name(text, at)

    def listed(self, parse: Callable[[], T]) -> list[T]:
        """Parses one item or more, separated by commas."""
        items = [parse()]
        while self.take(","):
            items.append(parse())
        return items

    def bracketed(self, parse: Callable[[], T], brackets: str = "()") -> list[T]:
        """Parses a list in brackets, which may be empty."""
        self.expect(brackets[0])
        items = [] if self.word == brackets[1] else self.listed(parse)
        self.expect(brackets[1])
        return items

    def expression(self, binding: int = 0) -> Term:
        """Parses an expression, taking only the operators that bind tighter than `binding`."""
        depth = self.depth
        self.nest()
        left = self._operand()
        while (own := _BINDING.get(operator := self.spellings.get(self.word, self.word), 0)) > binding:
            at, arguments = self.at, [left]
            while self.spellings.get(self.word, self.word) == operator or (
                own == 6 and self.word in ("+", "-")
            ):
                sign, place = self.word, self.at
                self.position += 1
                right = self.expression(0 if operator == "=>" else own)
                arguments.append(Apply("neg", (right,), place) if sign == "-" else right)
                if operator not in ("and", "or", "+", "-", "*"):
                    break
            if own == _COMPARISON == _BINDING.get(self.spellings.get(self.word, self.word)):
                raise SourceError(self.at, "comparisons do not chain; use brackets")
            left = Apply("+" if operator == "-" else operator, tuple(arguments), at)
            self.nest()
        self.depth = depth
        return left

    def _operand(self) -> Term:
        """Parses a name, a call, a literal, a bracketed expression, a conditional or a prefix operator."""
        word, at = self.word, self.at
        if self.is_name(word):
            name = self.name()
            return Apply(name.text, tuple(self.bracketed(self.expression)), at) if self.word == "(" else name
        if word[:1].isdigit() or (word[:1] == "." and word[1:]):
            return self._number()
        if self.spellings.get(word, word) not in _OPERAND_STARTS:
            if word[:1] != '"' or len(word) == 1:
                self.fail("a value")
            self.position += 1
            return Literal(unquoted(word), at)
        self.position += 1
        if word == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        if word in ("true", "false"):
            return Literal(word == "true", at)
        if word in ("if", "case", "switch"):
            return Apply("if", tuple(self._conditional() if word == "if" else self._cases()), at)
        if word == "#":
            return Apply("#", tuple(self.bracketed(self.expression)), at)
        if word in ("-", "+"):
            return Apply("neg" if word == "-" else "+", (self.expression(_SIGN),), at)
        return Apply("not", (self.expression(_NOT),), at)

    def _number(self) -> Literal:
        word, at = self.word, self.at
        self.position += 1
        is_whole = word.isdecimal()
        if not word.isascii() or not float(word) < (MAX_INTEGER if is_whole else math.inf):
            raise SourceError(at, "this number is too large" if word.isascii() else "this is no number")
        return Literal(int(float(word)) if is_whole else float(word), at)

    def _conditional(self) -> list[Term]:
        """Parses the rest of an `if`. Returns conditions and values in turn, and then the default."""
        arguments = []
        while True:
            arguments.append(self.expression())
            self.expect("then")
            arguments.append(self.expression())
            self.expect("else")
            if not self.take("if"):
                return [*arguments, self.expression()]

    def _cases(self) -> list[Term]:
        """Parses the rest of a `case` or `switch`.

        Returns conditions and values in turn, and then the default.
        """
        arguments = []
        self.expect("{")
        while not self.take("else", "default"):
            if self.word == "}":
                self.fail("a default for all other cases")
            self.take("case")
            arguments.append(self.expression())
            self.expect(":")
            arguments.append(self.expression())
            self.take(",", ";")
        self.take(":")
        arguments.append(self.expression())
        self.take(";")
        self.expect("}")
        return arguments
