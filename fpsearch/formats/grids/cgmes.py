"""Reads a grid in CGMES, the exchange format of the European transmission operators."""

from __future__ import annotations

import html
import io
import re
import urllib.parse
import zipfile
from collections.abc import Sequence
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats import decoding, xml_text
from fpsearch.formats.grids import cgmes_profiles, powsybl, powsybl_network
from fpsearch.formats.grids.cgmes_profiles import Profile
from fpsearch.formats.load_context import LoadContext
from fpsearch.model.names import listing
from fpsearch.model.validation import Parts

_KIND = "a CGMES model"
_NEEDED = {"EQ": "the equipment", "SSH": "the loads and the positions of the switches"}
_EQUIPMENT = re.compile(
    rb"<\w+:(ACLineSegment|SeriesCompensator|EquivalentBranch|PowerTransformer|EnergyConsumer|ConformLoad"
    rb"|NonConformLoad|StationSupply|EnergySource|SynchronousMachine|AsynchronousMachine|CsConverter"
    rb"|VsConverter|ExternalNetworkInjection|PowerElectronicsConnection)"
    rb"""\s+\w+:(?:ID|about)=["'](?:urn:uuid:|#)?([^"']+)"""
)
"""This pattern finds the class and the id of each element that makes, carries or consumes active power."""


def read(path: Path, context: LoadContext) -> Parts:
    """Returns the model in a zip archive, in a folder, or in one profile and its siblings."""
    context.accept_only(_KIND, "closed_links", "rating")
    profiles = cgmes_profiles.find(path, context)
    _require_one_model(profiles)
    parameters = {}
    if any("GL" in profile.kinds for profile in profiles):
        parameters["iidm.import.cgmes.post-processors"] = "cgmesGLImport"
    try:
        with powsybl.parsed(_archive(profiles), ".zip", _KIND, **parameters) as network:
            _warn_of_dropped_equipment(profiles, network, context)
            _warn_of_loose_ends(network, context)
            grid = powsybl_network.grid_of(network, context)
    except InputError as error:
        _explain(error, profiles, path, context)
        raise
    return grid.parts()


def _require_one_model(profiles: Sequence[Profile]) -> None:
    """Refuses profiles that lack a needed kind, or that hold several states of one grid."""
    if not profiles:
        raise InputError("there is no CGMES profile in it; only a CGMES model is read from a zip or a folder")
    for kind, content in _NEEDED.items():
        by_authority: dict[bytes, Profile] = {}
        for profile in profiles:
            if kind in profile.kinds and by_authority.setdefault(profile.authority, profile) is not profile:
                raise InputError(
                    f"{by_authority[profile.authority].name} and {profile.name} are both the {kind} profile "
                    "of one operator; put the profiles of one snapshot in a folder or a zip of their own"
                )
        if not by_authority:
            raise InputError(
                f"the CGMES model lacks its {kind} profile, which holds {content}; "
                "put all its profiles in one folder or zip, and give that"
            )
    for profile in profiles:
        if b"<!DOCTYPE" in profile.data:
            raise InputError(
                f"{profile.name} defines an XML entity or document type, which is never expanded"
            )


def _archive(profiles: Sequence[Profile]) -> bytes:
    """Returns a zip archive of the profiles, under names from which pypowsybl knows their kinds."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for number, profile in enumerate(profiles):
            archive.writestr(f"{number}_{'_'.join(profile.kinds) or profile.name}_.xml", profile.data)
    return stream.getvalue()


def _explain(error: InputError, profiles: Sequence[Profile], path: Path, context: LoadContext) -> None:
    """Raises a better error than pypowsybl's, if a profile is not valid XML or one is missing."""
    if "cannot be read as" not in str(error):
        return
    for profile in profiles:
        with context.about((path.parent if path.suffix.lower() == ".xml" else path) / profile.name):
            xml_text.parse(decoding.decode(profile.data)[0], "RDF", "a CGMES profile")
    kinds = {kind for profile in profiles for kind in profile.kinds}
    for kind, what in ("TP", "TP profile"), ("EQ_BD", "boundary set (EQ_BD and TP_BD)"):
        if kind not in kinds:
            raise InputError(f"{error}. It has no {what}, which may be the cause") from None


def _warn_of_dropped_equipment(
    profiles: Sequence[Profile], network: powsybl.Network, context: LoadContext
) -> None:
    """Warns of the equipment that pypowsybl has passed over, as it does when it cannot place a terminal."""
    kept = {*network.get_identifiables().index, *network.get_aliases()["alias"]}
    dropped = []
    for profile in profiles:
        for kind, written in _EQUIPMENT.findall(profile.data) if "EQ" in profile.kinds else ():
            key = html.unescape(written.decode(errors="replace")).removeprefix("_")
            if kept.isdisjoint([key, f"_{key}", urllib.parse.unquote_plus(key)]):
                dropped.append(f"{kind.decode()} {key}")
    if dropped:
        context.warn(
            f"left out equipment that could not be converted, perhaps since the TP profile or the boundary "
            f"set is missing or does not match: {listing(dropped, 120)}"
        )


def _warn_of_loose_ends(network: powsybl.Network, context: LoadContext) -> None:
    """Warns of the branches that end at an unknown node, which pypowsybl takes for a boundary."""
    lines = network.get_boundary_lines(attributes=["name", "pairing_key"])
    if loose := list(lines["name"][lines["pairing_key"] == "XnodeCode-unknown"]):
        context.warn(
            f"took for boundary lines those that end at a node which no profile defines: {listing(loose, 80)}"
        )
