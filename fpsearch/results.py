"""What all results share: a status, remarks, and the ways in which they show themselves.

This is the only module that imports from a layer above it. It does so when a figure or a notebook asks.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Stop = Literal["time limit", "memory limit", "interrupted", "too many sets"]
"""The reasons for which a run ends early."""


class Status(enum.StrEnum):
    """How far a result can be relied on."""

    EXACT = "exact"
    """The result is the whole answer to the question that was asked."""
    BOUNDED = "bounded"
    """The true value is not known, but it lies within the bounds that the result gives."""
    TRUNCATED = "truncated"
    """What the result lists is right, but a part of the answer may be missing."""
    ESTIMATED = "estimated"
    """The result comes from sampling or from an approximation, and may be off in either direction."""


class RemarkKind(enum.StrEnum):
    """What a remark is about."""

    MEANING = "meaning"
    """It says what the figures mean for this kind of model."""
    ASSUMPTION = "assumption"
    """It states a choice that was made for the user, such as the role of an event."""
    CAUTION = "caution"
    """It warns that a figure may mislead."""
    TRUNCATION = "truncation"
    """It names a part of the answer that was left out."""


class Remark(str):
    """A sentence that a reader must know beside a result. It is a string with a `kind`."""

    kind: RemarkKind

    def __new__(cls, text: str, kind: RemarkKind = RemarkKind.ASSUMPTION) -> Remark:
        remark = super().__new__(cls, text)
        remark.kind = kind
        return remark


def truncation(what: str) -> Remark:
    """Returns the remark that a part of the answer was left out. `what` has no full stop."""
    return Remark(f"Truncated: {what}.", RemarkKind.TRUNCATION)


def is_truncated(remarks: Iterable[Remark]) -> bool:
    return any(remark.kind is RemarkKind.TRUNCATION for remark in remarks)


class Shown:
    """A model or result that a notebook can show."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        """Returns the HTML that a notebook shows, which has what the command prints."""
        from fpsearch.output.html.markup import notebook

        return notebook(self)


class PlotOptions(TypedDict, total=False):
    """The options of `plot`."""

    top: int | None
    """How many rows a ranking or criticality shows."""
    around: str | Sequence[str]
    """The names whose neighbourhood a model or a Dual Function Graph shows."""
    layout: Literal["auto", "layers", "map"]
    """Whether a model or a cascade is drawn in layers, or as a map of its network."""


class Plotted(Shown):
    """A model or result that has a figure."""

    __slots__ = ()

    def plot(self, **options: Unpack[PlotOptions]) -> Figure:
        """Returns a Plotly figure. Each figure takes only the options that concern it."""
        from fpsearch.output.figures.plot import figure_of

        return figure_of(self, **options)


class Result(Shown):
    """The outcome of an analysis. `status` says how far it holds, and `remarks` what else must be known."""

    remarks: tuple[Remark, ...] = ()

    @property
    def status(self) -> Status:
        """Truncated if a remark says that something was left out, and otherwise exact."""
        return Status.TRUNCATED if is_truncated(self.remarks) else Status.EXACT


class Stepped(Shown):
    """A run that can be saved as a scenario."""

    __slots__ = ()


class Chained(Plotted):
    """A result that holds a Markov chain."""

    __slots__ = ()
