"""What other programs may rely on. A line may be added to public_surface.txt, and never removed."""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer
from pydantic import BaseModel

from paradigms.catalog import find_paradigm, paradigm_names
from runner.cli import app

PINNED = Path(__file__).with_name("public_surface.txt")
PACKAGES = ("runner", "paradigms", "calibration", "devices", "decoding", "sessions")


def command_lines(command, name):
    arguments = [p.name for p in command.params if p.param_type_name == "argument"]
    yield " ".join([name, *(f"<{argument}>" for argument in arguments)])
    for option in command.params:
        if option.param_type_name == "option":
            yield from (f"{name} {flag}{' (required)' * option.required}" for flag in option.opts)
    for subname, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(subcommand, f"{name} {subname}")


def parameter_lines(function, name):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        need = "required" if parameter.default is parameter.empty else "optional"
        if parameter.name != "self" and not parameter.name.startswith("_"):
            yield f"{name}({parameter.name}): {position}, {need}"


def is_plain_part(thing):
    """A class of `decoding` that a program makes itself, such as an estimator."""
    made = inspect.isclass(thing) and "__init__" in vars(thing)
    return made and thing.__module__.startswith("decoding.")


def object_lines(thing, name):
    yield name
    if inspect.ismodule(thing):
        yield from object_lines(thing.analyze, f"{name}.analyze")
    if inspect.isroutine(thing) or dataclasses.is_dataclass(thing) or is_plain_part(thing):
        yield from parameter_lines(thing, name)
    if not inspect.isclass(thing):
        return
    if is_plain_part(thing) and not dataclasses.is_dataclass(thing):
        yield from (f"{name}.{field}" for field in inspect.get_annotations(thing))
    if issubclass(thing, BaseModel):
        yield from (f"{name}.{field}" for field in thing.model_fields)
    for owner in thing.__mro__:
        if owner.__module__.partition(".")[0] in PACKAGES:
            for attribute, member in vars(owner).items():
                if not attribute.startswith(("_", "model_", "set_")):
                    method = getattr(thing, attribute) if inspect.isroutine(member) else None
                    yield from object_lines(method, f"{name}.{attribute}")


def public_surface():
    yield from command_lines(typer.main.get_command(app), "speechrig")
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield from object_lines(getattr(package, name), f"{package.__name__}.{name}")
    for name in paradigm_names():
        paradigm = find_paradigm(name).paradigm
        yield f"{name} headline {paradigm.headline}"
        yield from (f"{name} --set {key}" for key in paradigm.settings.model_fields)


def test_nothing_public_is_lost_and_nothing_becomes_public_unnoticed():
    pinned, now = set(PINNED.read_text(encoding="utf-8").splitlines()), set(public_surface())
    # An option that was required may become optional: every old command still works.
    assert not {line for line in pinned - now if line.removesuffix(" (required)") not in now}, (
        "Programs rely on these"
    )
    assert not now - pinned, f"Make these private, or add them to {PINNED.name} for good"
