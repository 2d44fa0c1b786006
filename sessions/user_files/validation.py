"""Checks what a user wrote against a model, and words the first mistake for them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sessions.errors import InputError

M = TypeVar("M", bound=BaseModel)

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def validate(
    model: type[M], data: object, origin: str, prefix: str = "", context: object = None
) -> M:
    """`origin` names the file or option, and `prefix` the table in it, such as "streams.ecog"."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the spelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        parts = [prefix.rstrip("."), *(_part(part) for part in first["loc"])]
        field = ".".join(filter(None, parts)).replace(".[", "[")
        place = f"{origin}: {field}" if field else origin
        raise InputError(f"{place}: {_explain(model, first)}") from None


def suggest(given: object, choices: Iterable[str]) -> str:
    """A sentence with the nearest choice, or else with all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(str(given).lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    if not by_lower:
        return "Remove it."
    names = list(by_lower.values())
    return f"Use one of: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def _part(part: int | str) -> str:
    return f"[{part + 1}]" if isinstance(part, int) else part


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    given, place = error["input"], error["loc"]
    shown = repr(given)[:60]
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key. {suggest(place[-1], _fields_at(model, place[:-1]))}"
        case "missing":
            field = _fields_at(model, place[:-1]).get(str(place[-1]))
            examples = field.examples if field else None
            example = f", as in {place[-1]} = {examples[0]}" if examples else ""
            return f"missing. Add this key{example}."
        case "literal_error" | "enum":
            choices = error["ctx"]["expected"].replace(" or ", ", ").split(", ")
            return f"{shown} is not known. {suggest(given, (c.strip(chr(39)) for c in choices))}"
        case "value_error" | "assertion_error":
            return f"{str(error['ctx']['error']).rstrip('.')}.".replace("?.", "?")
        case "model_type" | "dict_type":
            return f"{shown} is not a table. Give keys and values, in a [table] or in {{ }}."
        case "int_type" | "float_type" if isinstance(given, str) and _NUMBER.fullmatch(given):
            return f"{shown} is text, and a number is needed. Remove the quotes."
        case "string_type":
            return f"{shown} is not text. Put it in quotes."
    wanted = error["msg"].split(", unable to")[0].replace("Input should", "It should")
    return f"{shown} cannot be used. {wanted}."


def _fields_at(model: type[BaseModel], place: Sequence[int | str]) -> dict[str, Any]:
    fields = dict(model.model_fields)
    for part in place:
        if part in fields:
            inner = _models_in(fields[str(part)].annotation)
            fields = {name: field for m in inner for name, field in m.model_fields.items()}
    return fields


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
