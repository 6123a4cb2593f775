"""Finds the files that make up a CGMES model. Each file is a profile, such as EQ for the equipment."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.support import files

_HEAD = 2**16
"""The header of a profile lies within this many bytes."""
_RDF = re.compile(rb"<(\w+:)?RDF\b[^>]*iec\.ch/TC57")
_PROFILE = re.compile(rb"Model\.profile>([^<]*)</")
_AUTHORITY = re.compile(rb"Model\.modelingAuthoritySet>([^<]*)</")
_KINDS = {
    "EQ_BD": rb"EquipmentBoundary",
    "TP_BD": rb"TopologyBoundary",
    "EQ": rb"EquipmentCore|CoreEquipment",
    "SSH": rb"SteadyStateHypothesis",
    "TP": rb"Topology(?!Boundary)",
    "SV": rb"StateVariables",
    "GL": rb"GeographicalLocation",
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


class Profile(NamedTuple):
    """One file of a CGMES model."""

    name: str
    data: bytes

    @property
    def kinds(self) -> list[str]:
        """The short names of the profiles that the header declares."""
        declared = b" ".join(_PROFILE.findall(self.data[:_HEAD]))
        return [kind for kind, pattern in _KINDS.items() if re.search(pattern, declared)]

    @property
    def is_boundary(self) -> bool:
        """Whether the file belongs to the boundary set, which defines the nodes between operators."""
        return "EQ_BD" in self.kinds or "TP_BD" in self.kinds

    @property
    def authority(self) -> bytes:
        """The operator whose grid the file describes."""
        found = _AUTHORITY.search(self.data[:_HEAD])
        return found[1].strip() if found else b""


def is_profile(path: Path) -> bool:
    """Tells whether a file begins as a CGMES profile does."""
    try:
        if not path.is_file():  # A pipe could not be read a second time.
            return False
        with path.open("rb") as file:
            return bool(_RDF.search(file.read(_HEAD)))
    except OSError:
        return False


def files_in(folder: Path) -> list[Path]:
    """Returns the profiles in a folder, and the zip archives that may hold more."""
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return []
    return [p for p in paths if p.suffix.lower() == ".zip" or (p.suffix.lower() == ".xml" and is_profile(p))]


def find(path: Path, context: LoadContext) -> list[Profile]:
    """Returns the profiles in a zip archive or a folder, or one profile with its siblings.

    The siblings are the other profiles of the same operator in that folder, and the boundary set.
    """
    if path.is_dir():
        return [profile for file in files_in(path) for profile in _read(file, context)]
    profiles = _read(path, context)
    if path.suffix.lower() == ".zip":
        return profiles
    for file in files_in(path.parent):
        if file.name != path.name and file.suffix.lower() == ".xml":
            sibling = Profile(file.name, files.read_bytes(file))
            if sibling.is_boundary or sibling.authority == profiles[0].authority:
                profiles += _read(file, context)
    return profiles


def _read(path: Path, context: LoadContext) -> list[Profile]:
    with context.about(path):
        data = context.data(path)
        if path.suffix.lower() != ".zip":
            return [Profile(path.name, data)]
        profiles, room = [], files.MAX_BYTES
        for member in _members(data, room):
            is_archive = member.name.lower().endswith(".zip")  # Operators often zip each profile too.
            unpacked = list(_members(member.data, room)) if is_archive else [member]
            room -= sum(len(one.data) for one in unpacked)
            profiles += [one for one in unpacked if _RDF.search(one.data[:_HEAD])]
        return profiles


def _members(data: bytes, room: int) -> Iterator[Profile]:
    """Yields the XML files and zip archives in an archive, unless they unpack to more than `room` bytes."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith((".xml", ".zip"))]
            if sum(member.file_size for member in members) > room:
                raise InputError(
                    f"the archive unpacks to more than the limit of {files.MAX_BYTES // 2**20} MiB"
                )
            for member in members:
                with archive.open(member) as file:
                    yield Profile(PurePosixPath(member.filename).name, file.read(member.file_size))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("the zip archive is damaged, cut short or protected by a password") from None
