"""If one of these fails, write the docstring, and run `python scripts/reference.py`."""

import importlib

import pytest

from scripts.reference import PACKAGES, definition, reference
from tests.docs.pages import read


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_has_a_docstring_and_an_entry(package):
    names = importlib.import_module(package).__all__
    assert not [name for name in names if not definition(package, name)[1]]
    assert not [name for name in names if f"\n### {name}\n" not in read("reference.md")]


def test_the_page_says_what_the_docstrings_say():
    assert read("reference.md") == reference()
