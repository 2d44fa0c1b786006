"""Every kind of result, with awkward labels, drawn and opened in a real browser."""

import base64
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from decoding import results
from runner.offline.decode.outcome import Outcome
from runner.offline.report.decoding_section import decoding_parts
from runner.offline.report.document import Document, Picture, Section, render
from runner.offline.report.electrode_layout import views_of
from runner.offline.steps import Steps
from sessions.contact import Contact

AWKWARD = ("<script>document.title='x'</script>", "$5 \\x$", "あ\x07", "aː")
NAMES = tuple(f"G{number}" for number in range(1, 13))
CONTACTS = {
    "grid": [
        Contact(name=name, group="G", row=1 + index // 4, column=1 + index % 4)
        for index, name in enumerate(NAMES)
    ],
    "mni": [
        Contact(
            name=name, position_mm=(-60, 10 * (index % 4) - 30, 10 * (index // 4)), space="MNI305"
        )
        for index, name in enumerate(NAMES)
    ],
}


def every_result():
    rng = np.random.default_rng(0)
    x = np.linspace(-0.5, 0.5, 20)
    unit = results.Unit("N1", np.sort(rng.uniform(0, 20, 200)), np.sin(9 * x), x * 0 + 0.1, 0.01)
    null = rng.uniform(0.1, 0.4, 99)
    return (
        results.Score("a", AWKWARD[0], "accuracy", 0.25, null, (0.1, 0.4), 40, True, 0.755),
        results.Score("b", "Other", "auc", 0.9, null, (np.nan, np.nan), 40, as_published=True),
        results.Note(AWKWARD[0]),
        results.Confusion("Confusion", AWKWARD, np.diag([3.0, 0, 2, 1])),
        results.Curves("Curves", x, "$x", dict.fromkeys(AWKWARD, x), "y", {"chance": 0.2}),
        results.Templates("Templates", NAMES, x, "s", {"a": np.zeros((12, 20))}, "z"),
        results.Bars("Bars", dict.fromkeys(AWKWARD, 0.5) | {"n": np.nan}, "y", {"aː": (0.6, 0.7)}),
        results.Table("Table", ("Name", "Value"), ((AWKWARD[0], np.nan), ("b", 1 / 3))),
        results.ElectrodeMap("One", "grid", NAMES[1:], np.full(11, np.nan), "z"),
        results.ElectrodeMap("Two", "grid", NAMES, rng.normal(size=12), "z"),
        results.ElectrodeMap("Brain", "mni", NAMES, rng.normal(size=12), "z"),
        results.Units("Units", "micro", 3e4, (unit,), np.arange(1.0, 9), AWKWARD * 2, (-0.3, 1.2)),
        results.Units("None", "micro", 3e4, (), np.zeros(0), (), (-0.3, 1.2)),
    )


def drawn(given):
    steps = Steps()
    outcome = Outcome("mine", "Mine", "a", {}, 40, given)
    return list(decoding_parts(outcome, CONTACTS, steps)), steps.failures


@pytest.fixture(scope="module")
def parts():
    parts, failures = drawn(every_result())
    assert not failures
    return parts


def test_every_figure_is_drawn_with_its_labels_as_text(parts):
    texts = {
        part.title: set(ElementTree.fromstring(base64.b64decode(part.uri.split(",")[1])).itertext())
        for part in parts
        if isinstance(part, Picture)
    }
    assert list(texts) == ["Confusion", "Curves", "Templates", "Bars", "z", "Brain", "Units"]
    assert {"$5 \\x$", "aː", "True class"} <= texts["Confusion"]
    assert {"One", "Two", "G12"} <= texts["z"]
    assert {"Left hemisphere", "y (mm)"} <= texts["Brain"]


def test_a_figure_that_cannot_be_drawn_leaves_the_others():
    broken = results.Curves("Broken", np.zeros(3), "x", {"a": np.zeros(4)}, "y")
    parts, (failure,) = drawn((broken, results.Table("Table", ("a",), ())))
    assert "Broken" in failure.step
    assert parts[-1].title == "Table"


def test_electrodes_keep_their_places_on_the_grid():
    (view,), _ = views_of(NAMES[1:], CONTACTS["grid"])
    places = dict(zip(view.channels, view.xy.tolist(), strict=True))
    assert (places["G1"], places["G2"], places["G12"]) == ([0, 0], [1, 0], [3, 2])


def test_the_page_works_offline_runs_no_label_and_prints(parts, tmp_path):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    path = tmp_path / "report.html"
    document = Document("Title", AWKWARD[0], True, (), [Section(AWKWARD[0], parts)])
    path.write_text(render(document), encoding="utf-8")
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert page.title() == "Simulated: Title"
        assert page.locator("script").count() == 0
        assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 7
        text = page.inner_text("body")
        for expected in (AWKWARD[0], "at chance", "75.5%", "from other patients", "as published"):
            assert expected in text
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth") <= 688
