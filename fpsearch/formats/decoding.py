"""Decodes the bytes of a file to text. Every reader of text goes through this module."""

from __future__ import annotations

import codecs
import re

from fpsearch.errors import Diagnostic, InputError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive, such as an .xlsx workbook",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*\sencoding=["']((?!utf)[\w.-]+)["']""", re.IGNORECASE)
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe1\xe2][\x80-\xbf]{2}")
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\x81\x83\x86-\x88\x8d\x8f\x90\x98\x9d]")
"""Non-Latin text shows as long runs of high bytes, or as bytes that Windows-1252 hardly uses."""


def decode(data: bytes, legacy: str | None = None) -> tuple[str, bool]:
    """Returns the text with plain line feeds, and whether its encoding was guessed to be Windows-1252.

    `legacy` is the encoding to use if the bytes are not Unicode.
    """
    if kind := binary_kind(data):
        raise InputError(f"not a text file, but {kind}")
    encoding, guessed = _marked(data), False
    if encoding is None and not _is_utf8(data):
        declared = _DECLARED.match(data)
        encoding = legacy or (declared[1].decode() if declared else None)
        if encoding is None and not _NOT_WESTERN.search(data) and not _UTF8_SEQUENCE.search(data):
            encoding, guessed = "cp1252", True
    require_encoding(encoding := encoding or "utf-8")
    try:
        text = _line_feeds(data.decode(encoding).lstrip("\ufeff")).removesuffix("\x1a")
    except UnicodeDecodeError as error:
        line = _line_feeds(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        message = (
            f"not {encoding.upper()} text (byte 0x{data[error.start]:02x}); "
            "save the file as UTF-8, or name its code page, as in --encoding cp1251"
        )
        raise InputError(Diagnostic(message, line=line)) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(Diagnostic("not a text file, or a damaged one: it holds a NUL character", line=line))
    if not text.strip():
        raise InputError("the file is empty")
    return text, guessed


def binary_kind(data: bytes) -> str | None:
    """Returns a description of a binary file that its first bytes identify, or None."""
    return next((kind for signature, kind in _SIGNATURES.items() if data.startswith(signature)), None)


def require_encoding(name: str) -> None:
    """Refuses a name that is not a text encoding known to Python."""
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; examples are cp1250, cp1251, gbk and cp932") from None


def _marked(data: bytes) -> str | None:
    """Returns the Unicode encoding that the first bytes show, or None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of the first character, which is ASCII in our formats.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
