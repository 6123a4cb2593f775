"""Opens the zip archive of a workbook before calamine does.

It enforces the limits on size, and finds the cells that calamine would pass off as empty or as 0.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib

from fpsearch.errors import InputError
from fpsearch.formats import decoding, xml_text
from fpsearch.formats.tables.sheet import Unusable, require_small
from fpsearch.support import files

_COLUMN = re.compile(rb' r="([A-Z]{1,3})\d{1,9}"[^>/]*>')
_ROW = re.compile(rb' r="[A-Z]{1,3}(\d{1,9})"[^>/]*>')
_SHARED = re.compile(rb't="s"[^>]*><(?:\w+:)?v>(\d{1,9})<')
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


class WorkbookArchive:
    """The XML parts of a workbook, unpacked within the limit on size."""

    def __init__(self, data: bytes) -> None:
        if not data.startswith(b"PK"):
            kind = decoding.binary_kind(data) or "some other kind of file"
            raise InputError(f"not an xlsx workbook, but {kind}; open it and save it as .xlsx or .csv")
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = [m for m in archive.infolist() if m.filename.lower().endswith((".xml", ".rels"))]
                if sum(member.file_size for member in members) > files.MAX_BYTES:
                    limit = f"{files.MAX_BYTES // 2**20} MiB"
                    raise InputError(f"the workbook unpacks to more than the limit of {limit}")
                self._parts = {_path(m.filename): _unpacked(archive, m) for m in members}
        except InputError:
            raise
        except _DAMAGE:
            raise InputError("the workbook is damaged or cut short: its zip archive cannot be read") from None
        if "xl/workbook.xml" not in self._parts:
            raise InputError("not an xlsx workbook, but some other zip archive")
        if any(b"<!DOCTYPE" in part or b"<!ENTITY" in part for part in self._parts.values()):
            raise InputError("the workbook defines an XML entity or document type, which is never expanded")
        self._workbook = self._xml("xl/workbook.xml", "workbook")

    def repacked(self) -> io.BytesIO:
        """Returns an archive of only the checked bytes, since the original may declare false sizes."""
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, part in self._parts.items():
                archive.writestr(name, part)
        stream.seek(0)
        return stream

    def require_small(self, sheet: str) -> None:
        """Refuses a worksheet whose cells or repeated texts would take too much memory."""
        part = self._parts[self._path_of(sheet)]
        width = max(map(_column, set(_COLUMN.findall(part))), default=0) + 1
        height = max(map(int, _ROW.findall(part)), default=0)
        require_small(height, width, f"sheet {sheet!r}")
        sizes = [
            len(item) for item in re.split(rb"</(?:\w+:)?si>", self._parts.get("xl/sharedstrings.xml", b""))
        ]
        if max(sizes) * width * height > 2 * files.MAX_BYTES:
            total = sum(sizes[min(int(index), len(sizes) - 1)] for index in _SHARED.findall(part))
            if total > 2 * files.MAX_BYTES:
                limit = f"{2 * files.MAX_BYTES // 2**20} MiB"
                raise InputError(
                    f"the repeated texts of sheet {sheet!r} unpack to more than the limit of {limit}"
                )

    def unusable(self, sheet: str) -> dict[tuple[int, int], Unusable]:
        """Returns the cells with errors or uncomputed formulas, by row and column, counted from 0."""
        path = self._path_of(sheet)
        if not _SUSPECT.search(self._parts[path]):
            return {}
        # Libraries that cannot compute store 0, and ask the spreadsheet to compute on opening.
        stale = any(
            e.get("fullCalcOnLoad") in ("1", "true") for e in xml_text.children(self._workbook, "calcPr")
        )
        found, row = {}, -1
        for line in xml_text.stream(self._parts[path], "row"):
            row, column = int(line.get("r", row + 2)) - 1, -1
            for cell in xml_text.children(line, "c"):
                column = _column(cell.get("r").rstrip("0123456789").encode()) if cell.get("r") else column + 1
                if cell.get("t") == "e":
                    found[row, column] = Unusable(f"the error {cell.findtext('{*}v', '')}")
                elif len(cell) and xml_text.name_of(cell[0]) == "f":
                    value = cell.findtext("{*}v")
                    if (not value and cell.get("t") not in ("str", "inlineStr")) or (stale and value == "0"):
                        reason = (
                            "a formula that was never computed; recalculate in full (Ctrl+Shift+F9) and save"
                        )
                        found[row, column] = Unusable(reason)
        return found

    def _path_of(self, sheet: str) -> str:
        """Returns the path of a worksheet's part within the archive."""
        targets = {
            e.get("Id"): e.get("Target") for e in self._xml("xl/_rels/workbook.xml.rels", "Relationships")
        }
        for element in self._workbook.iter("{*}sheet"):
            key = next((value for name, value in element.items() if name.endswith("}id")), None)
            target = targets.get(key) or ""
            path = _path(target if target.startswith(("/", "xl/")) else f"xl/{target}")
            if element.get("name") == sheet and path in self._parts:
                return path
        raise InputError(f"the workbook is damaged: sheet {sheet!r} is missing")

    def _xml(self, path: str, root: str) -> xml_text.Element:
        try:
            return xml_text.parse(decoding.decode(self._parts.get(path, b""))[0], root, "a workbook")
        except InputError as error:
            raise InputError(f"the workbook is damaged: {path}: {error}") from None


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Unpacks one part, up to the size that the archive declares for it."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile  # the other methods unpack without a bound
    with archive.open(member) as part:
        return part.read(member.file_size + 1)


def _path(name: str) -> str:
    """Returns the path of a part in the form in which paths are compared."""
    return posixpath.normpath(name.replace("\\", "/").lstrip("/")).lower()


def _column(letters: bytes) -> int:
    """Returns the position, from 0, of a column such as `AB`."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
