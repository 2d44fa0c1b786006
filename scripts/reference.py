"""Writes docs/reference.md from the docstrings of the public names."""

import ast
import importlib
import inspect
import textwrap
import types
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/reference.md"
PACKAGES = ("runner", "sessions", "paradigms", "decoding", "devices", "calibration")
INTRODUCTION = """# Reference

These are all the public names. Each is imported from its package, as in `from decoding import
Score`, and keeps working in every later release. `scripts/reference.py` writes this page from the
docstrings. For examples, see [writing a paradigm](writing-a-paradigm.md) and
[writing an adapter](writing-an-adapter.md)."""


def definition(package: str, name: str) -> tuple[ast.AST, str]:
    """The statement that defines a public name, and its docstring."""
    thing = getattr(importlib.import_module(package), name)
    if isinstance(thing, types.ModuleType):
        return parsed(thing), inspect.getdoc(thing) or ""
    if inspect.isfunction(thing) or (inspect.isclass(thing) and thing.__name__ == name):
        node = parsed(thing).body[0]
        return node, ast.get_docstring(node) or ""
    # A constant or a type does not know its module, but the package's stub does.
    stub = ast.parse(Path(importlib.import_module(package).__file__ + "i").read_bytes())
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    source = next(node for node in imports if name in (alias.name for alias in node.names))
    module = importlib.import_module("." * source.level + source.module, package)
    return next((node, text) for own, node, text in members(parsed(module)) if own == name)


def parsed(thing: object) -> ast.Module:
    return ast.parse(textwrap.dedent(inspect.getsource(thing)))


def members(owner: ast.AST) -> Iterator[tuple[str, ast.AST, str]]:
    """The name, statement and docstring of each function and field of a class or module."""
    for node, following in pairwise([*owner.body, None]):
        if isinstance(node, ast.FunctionDef):
            yield node.name, node, ast.get_docstring(node) or ""
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            name = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
            described = isinstance(following, ast.Expr) and isinstance(
                following.value, ast.Constant
            )
            text = following.value.value if described else keyword(node.value, "description")
            yield name, node, inspect.cleandoc(getattr(text, "value", text) or "")


def keyword(call: ast.AST | None, name: str) -> ast.AST | None:
    return next((k.value for k in getattr(call, "keywords", ()) if k.arg == name), None)


def signature(name: str, node: ast.AST) -> str:
    if isinstance(node, ast.FunctionDef):
        if any(ast.unparse(one).endswith("property") for one in node.decorator_list):
            return name
        arguments = node.args
        arguments.args = [one for one in arguments.args if one.arg not in ("self", "cls")]
        for argument in (*arguments.args, *arguments.kwonlyargs):
            argument.annotation = None
        return f"{name}({ast.unparse(arguments)})"
    default = node.value
    if isinstance(default, ast.Call):
        default = keyword(default, "default")
    text = f"{name}: {ast.unparse(node.annotation)}" if isinstance(node, ast.AnnAssign) else name
    is_plain = isinstance(default, ast.Constant | ast.Tuple | ast.BinOp)
    return (
        f"{text} = {ast.unparse(default)}" if is_plain and len(ast.unparse(default)) < 99 else text
    )


def entry(package: str, name: str) -> Iterator[str]:
    node, text = definition(package, name)
    yield f"### {name}"
    if not isinstance(node, ast.ClassDef | ast.Module):
        yield from (f"`{signature(name, node)}`", text)
        return
    yield text
    if bases := [ast.unparse(base).partition("[")[0] for base in getattr(node, "bases", ())]:
        public = importlib.import_module(package).__all__
        yield from (f"It has all that `{base}` has." for base in bases if base in public)
    items = []
    for own, member, about in members(node):
        is_validator = "validator" in ast.unparse(getattr(member, "decorator_list", []))
        if isinstance(node, ast.Module) and own != "analyze":
            continue
        # A class whose arguments are private is not made by its users.
        is_maker = own == "__init__" and not member.args.posonlyargs
        if is_maker or not (own.startswith(("_", "model_")) or is_validator):
            shown = signature(name if own == "__init__" else own, member)
            items.append(f"- `{shown}`{about and '. '}{' '.join(about.split())}")
    yield "\n".join(items)


def reference() -> str:
    parts = [INTRODUCTION]
    for package in PACKAGES:
        if names := importlib.import_module(package).__all__:
            parts += [f"## {package}", *(part for name in names for part in entry(package, name))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
