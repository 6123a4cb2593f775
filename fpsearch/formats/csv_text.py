"""Result tables as CSV that spreadsheets open safely."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def dump(frame: pd.DataFrame) -> str:
    text = frame.map(_cell).to_csv(index=frame.index.name is not None, lineterminator="\r\n")
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel assumes a legacy code page


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        value = "|".join(str(item).replace("\\", "\\\\").replace("|", "\\|") for item in value)
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
