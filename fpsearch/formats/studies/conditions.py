"""Reads the failure conditions of a study."""

from __future__ import annotations

from collections.abc import Container, Mapping

from fpsearch.conversions import kind_of
from fpsearch.errors import InputError
from fpsearch.formats import cecilia
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.section import Section
from fpsearch.formats.studies.events import NameResolver
from fpsearch.model import values
from fpsearch.model.expressions import Expression
from fpsearch.model.gts import GTS
from fpsearch.model.kinds import Model
from fpsearch.model.names import listing, unknown
from fpsearch.model.study import COSTS, OBJECTIVES, SEVERITIES, Condition, Objective

_WORDS = dict(
    zip(("no safety effect", "minor", "major", "hazardous", "catastrophic"), SEVERITIES, strict=True)
)
_KEYS = "when", "cut_sets", "severity", "cost", "objective", "max_order", "remainder"


def read(keys: Mapping[str, Section], model: Model | None, context: LoadContext) -> dict[str, Condition]:
    """Returns the conditions by name, each with the objective of its severity unless it states its own."""
    objectives = dict(OBJECTIVES)
    if "objectives" in keys:
        for word, part in keys["objectives"].mapping().items():
            severity = _severity(word, part)
            objectives[severity] = _objective(part, objectives[severity])
    if not (entries := keys["conditions"].mapping()):
        raise keys["conditions"].refusal("a study needs at least one condition")
    return {name: _condition(entry, objectives, model, context) for name, entry in entries.items()}


def _severity(word: str, place: Section) -> str:
    if (severity := _WORDS.get(word.lower(), word.upper())) not in SEVERITIES:
        raise place.refusal(f"unknown severity {word!r}; choose from {', '.join(reversed(SEVERITIES))}")
    return severity


def _objective(section: Section, default: Objective) -> Objective:
    fields = section.mapping(Objective._fields)
    return Objective(
        fields["order"].whole() if "order" in fields else default.order,
        fields["per_hour"].number(values.limit_probability) if "per_hour" in fields else default.per_hour,
    )


def _condition(
    entry: Section, objectives: Mapping[str, Objective], model: Model | None, context: LoadContext
) -> Condition:
    """Returns the failure condition of one entry under `conditions`."""
    fields = entry.mapping(_KEYS, needed=("severity",))
    if ("when" in fields) == ("cut_sets" in fields):
        raise entry.refusal(f"{entry.keys[-1]!r} needs either `when` or `cut_sets`")
    severity = _severity(fields["severity"].word(), fields["severity"])
    objective = objectives[severity]
    found = Condition(
        severity,
        _objective(fields["objective"], objective) if "objective" in fields else objective,
        fields["cost"].number(values.cost) if "cost" in fields else COSTS[severity],
        max_order=fields["max_order"].whole() if "max_order" in fields else None,
        remainder=fields["remainder"].number(values.probability) if "remainder" in fields else None,
    )
    if "when" in fields:
        found = found._replace(when=fields["when"].word(), expression=_meaning(fields["when"], model))
    else:
        sets, known_to = _cut_sets(fields["cut_sets"], context)
        if found.remainder is not None and known_to is not None and known_to < (found.max_order or 0):
            raise fields["max_order"].refusal(f"the list is complete only up to order {known_to}")
        orders = [order for order in (known_to, found.max_order) if order is not None]
        found = found._replace(cut_sets=tuple(sets), max_order=min(orders, default=None))
    if found.remainder is not None and found.max_order is None:
        raise fields["remainder"].refusal(
            "a remainder bounds the cut sets past `max_order`, so give that too"
        )
    return found


def _meaning(when: Section, model: Model | None) -> Expression:
    """Checks that a failure condition's `when` is valid for the model.

    Returns the parsed expression for an AltaRica model. For other models `when` is only a name, and the
    result is the placeholder False.
    """
    if model is None:
        raise when.refusal("`when` is about a model, so the study needs a `model`")
    if isinstance(model, GTS):
        from fpsearch.altarica.expression_reader import target_of

        try:
            return target_of(model, when.word())[1]
        except InputError as error:
            raise when.refusal(error.diagnostics[0].message) from None
    kind = kind_of(model)
    if when.word() not in kind.elements:
        raise when.refusal(unknown(kind.nouns.consequence, when.word(), kind.elements))
    return False


def _cut_sets(section: Section, context: LoadContext) -> tuple[list[tuple[str, ...]], int | None]:
    """Returns the listed cut sets, and the order up to which the list is complete if it is truncated."""
    if isinstance(section.value, str):
        if (path := section.path()).suffix.lower() != ".seq" or not path.is_file():
            raise section.refusal(
                f"cut_sets must be lists, as in [[a, b], [c]], or a .seq file; {path} is none"
            )
        with context.about(path):
            lists = cecilia.parse(context.text(path))
        if (name := next(iter(lists)) if len(lists) == 1 else section.keys[-2]) not in lists:
            raise section.refusal(f"name the condition after one of the file's lists: {listing(list(lists))}")
        return lists[str(name)].sets, lists[str(name)].max_order
    for part in section.items() or [section]:
        if not isinstance(part.value, list | tuple) or not part.value:
            raise part.refusal("each cut set is a list of one or more events, as in [[a, b], [c]]")
    return [tuple(dict.fromkeys(part.words())) for part in section.items()], None


def in_model(condition: Condition, names: NameResolver, own: Container[str], place: Section) -> Condition:
    """Returns the condition with the words of its listed cut sets resolved to the model's events.

    A word that the model lacks is allowed if it is in `own`, the entries under the study's `events`.
    """
    meant = {}
    for position, members in enumerate(condition.cut_sets):
        for word in (word for word in members if word not in meant):
            at = place._replace(keys=(*place.keys, position))
            is_own = word in own and not names.matches(word)
            found = [word] if is_own else names.timers_of(word) or names.of(word, at)
            if len(found) > 1:
                raise at.refusal(f"{word!r} stands for several events; name one of {listing(found)}")
            meant[word] = found[0]
    sets = (tuple(dict.fromkeys(map(meant.__getitem__, members))) for members in condition.cut_sets)
    return condition._replace(cut_sets=tuple(sets))
