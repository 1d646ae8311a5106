"""The study's remedies, among its settings. components/views/findings.py draws the buttons that set them."""

from typing import Any

from models.core.specs import build
from pages.engine.screen import Screen
from services.datasets.treatment import BY_COLUMN, Remedies

PREFIX = "remedies/"  # and then `incomplete`, or a remedy and its column, such as `splice:IMAE`
CONSTANT_LENDERS = "scope/balanced"


def remedies(screen: Screen) -> Remedies:
    screen.parts_used.add("remedies")
    values: dict[str, Any] = {"constant_lenders": bool(screen.values.get(CONSTANT_LENDERS))}
    for key, value in screen.values.items():
        if key.startswith(PREFIX):
            remedy, colon, column = key.removeprefix(PREFIX).partition(":")
            values[remedy] = values.get(remedy, {}) | {column: value} if colon else value
    return build(Remedies, values)


def apply(screen: Screen, asked: dict[str, Any]) -> None:
    remedy, value, values = asked["remedy"], asked.get("value"), dict(screen.values)
    if remedy == "constant_lenders":
        values[CONSTANT_LENDERS] = bool(value)
    elif remedy == "incomplete":
        values[f"{PREFIX}incomplete"] = value
    for column in asked.get("columns", []):
        key = f"{PREFIX}{remedy}:{column}"
        if remedy == "undo":
            for each in BY_COLUMN:
                values.pop(f"{PREFIX}{each}:{column}", None)
        elif remedy in ("splice", "real"):
            values[key] = sorted({*values.get(key, []), value})
        else:
            values[key] = value
    screen.replace(values)
