import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import DOCS, PAGES, ROOT, code_spans, tokens

PACKAGES = "runner|paradigms|calibration|devices|decoding|sessions|scripts|benchmarks|tests|docs"


def links(page):
    targets = (token.attrs.get("href") or token.attrs.get("src") for token in tokens(page))
    return [link for link in map(urlsplit, filter(None, targets)) if not link.scheme]


def anchors(page):
    """As GitHub makes them."""
    headings = (b.content for a, b in pairwise(tokens(page)) if a.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    broken = []
    for link in links(page):
        target = (DOCS / page).parent / unquote(link.path) if link.path else DOCS / page
        if not target.exists() or (link.fragment and link.fragment not in anchors(target)):
            broken.append(link.geturl())
    assert not broken


@pytest.mark.parametrize("page", PAGES)
def test_paths_in_the_source_exist(page):
    paths = (re.match(rf"({PACKAGES})/[\w/.-]*", span) for span in code_spans(page))
    assert not [path[0] for path in paths if path and not (ROOT / path[0]).exists()]


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    assert {f"docs/{page}" for page in others} <= {link.path for link in links(readme)}
