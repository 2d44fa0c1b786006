"""A real console, asked as its page asks, and as a page that is not its own would."""

import asyncio
import contextlib
import io
import signal
import socket

import httpx
import numpy as np
import psutil
import pytest
import soundfile
from starlette.responses import PlainTextResponse

from benchmarks.console_browser import ConsoleProcess
from runner.console.guard import Guard
from tests.command_line import events, speechrig
from tests.lsl_outlet import wait_for
from tests.runner.simulated import simulate

SESSION = "P01/first"
GOOD = {"participant": "P01", "training": True, "task": "isolated-phonemes"}


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    console = ConsoleProcess(tmp_path_factory.mktemp("home"))
    yield console
    console.close()


@pytest.fixture(scope="module")
def page(console):
    headers = {"Origin": console.address.rsplit("/", 2)[0]}
    with httpx.Client(base_url=console.address, headers=headers, timeout=120, trust_env=False) as c:
        yield c


def finished(page):
    wait_for(lambda: page.get("api/state").json()["step"] == "done", 240)
    return page.get("api/state").json()


@pytest.fixture(scope="module")
def stored(console, page):
    folder = console.root / SESSION
    folder.parent.mkdir(parents=True)
    simulate(folder, values={"repeats": 1, "cue_s": 1.0, "gap_s": 1.0}, channels=4)
    order = {"session": SESSION, "kind": "analyze"}
    assert page.post("api/order", json=order).is_success
    assert "under way" in page.post("api/order", json=order).json()["error"]
    assert finished(page)["error"] == ""
    return folder


@pytest.mark.parametrize("route", ["", "main.js", "api/state", "api/sessions", "api/offers"])
def test_every_route_needs_the_token_and_its_own_host_and_origin(console, page, route):
    allowed = page.get(route)
    assert allowed.status_code == 200
    assert allowed.headers["cache-control"] == "no-store"
    assert "default-src 'none'" in allowed.headers["content-security-policy"]
    origin = page.headers["Origin"]
    for refused in (
        page.get(f"{origin}/{route}"),
        page.get(f"{console.address[:-2]}é/{route}"),
        page.get(route, headers={"Host": "other.invalid"}),
        page.get(route, headers={"Origin": "http://other.invalid"}),
        page.get(route, headers={"Origin": "null"}),
    ):
        assert refused.status_code == 403


def test_a_command_with_no_origin_and_a_websocket_are_refused(console, page):
    assert httpx.post(f"{console.address}api/forget", trust_env=False).status_code == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Origin": "http://other.invalid"}
    assert page.get("api/state", headers=upgrade).status_code == 403


def test_it_listens_on_loopback_only_and_keeps_its_files_private(console):
    sockets = psutil.Process(console.process.pid).net_connections()
    assert [s.laddr.ip for s in sockets if s.status == "LISTEN"] == ["127.0.0.1"]
    assert console.mailbox.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"participant": "../x"}, "participant", "folder's name"),
        ({"training": False}, "rig", "rig file's path"),
        ({"training": False, "rig": "absent.toml"}, "rig", "absent.toml"),
        ({"montage": "a\0b"}, "montage", "not a path"),
        ({"montage": "~nobody-of-that-name/m.csv"}, "montage", "m.csv"),
        ({"task": "absent.toml"}, "task", "absent.toml"),
        ({"settings": {"repeats": "0"}}, "settings.repeats", "greater than"),
        ({"settings": {"unknown": "1"}}, "task", "unknown key"),
    ],
)
def test_a_mistake_is_named_at_its_field_and_starts_nothing(page, change, field, words):
    errors = page.post("api/setup", json=GOOD | change).json()["errors"]
    assert list(errors) == [field]
    assert words in errors[field]
    assert words in page.post("api/start", json=GOOD | change).json()["error"]


def test_each_paradigms_form_takes_back_the_values_that_it_shows(page):
    for task in page.get("api/offers").json()["paradigms"]:
        untouched = page.post("api/setup", json=GOOD | {"task": task}).json()
        typed = {f["name"]: f["default"] for f in untouched["fields"] if f["default"]}
        retyped = page.post("api/setup", json=GOOD | {"task": task, "settings": typed}).json()
        assert retyped["errors"] == {}
        assert retyped["blocks"] == untouched["blocks"] != []


def test_no_name_leads_out_of_the_data_folder(console, page, stored):
    outside = console.root.parent / "outside"
    outside.mkdir()
    (outside / "session.json").write_bytes((stored / "session.json").read_bytes())
    (console.root / "link").symlink_to(outside)
    assert [own["name"] for own in page.get("api/sessions").json()] == [SESSION]
    for name in ("../outside", str(outside), "link", ""):
        for route in ("api/session", "api/report", "api/trials"):
            assert "no such session" in page.get(route, params={"session": name}).json()["error"]
    assert page.get("..%2Froutes.py").status_code == 404


def test_the_onset_is_drawn_where_the_sound_begins(page, stored):
    row = next(row for row in events(stored) if row["trial_type"] == "a")
    query = {"session": SESSION, "trial": row["trial"]}
    (onset_s,) = page.get("api/waveform", params=query).json()["onsets_s"]
    samples, rate_hz = soundfile.read(io.BytesIO(page.get("api/sound", params=query).content))
    onset = round(onset_s * rate_hz)
    before, after = np.split(np.abs(samples[onset - 3200 : onset + 3200]), 2)
    assert after.mean() > 10 * before.mean()


def test_a_copy_to_a_missing_disk_says_so(page, stored, tmp_path):
    order = {"session": SESSION, "kind": "copy", "destination": str(tmp_path / "unplugged")}
    page.post("api/order", json=order)
    assert "Plug the disk in" in finished(page)["error"]
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_is_wrong_input():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in speechrig("console", "--port", taken.getsockname()[1], status=2).stderr


def test_ctrl_c_closes_the_console_and_leaves_no_patient_data(tmp_path):
    with contextlib.closing(ConsoleProcess(tmp_path)) as console:
        (console.mailbox / "job.json").write_text("of a session that has ended")
        assert httpx.get(console.address, timeout=120, trust_env=False).is_success
        console.process.send_signal(signal.SIGINT)
        assert console.process.wait(60) == 0
    assert not list(console.mailbox.glob("*.json"))


def test_the_address_on_the_browsers_command_line_works_once():
    guard = Guard(PlainTextResponse("the page"), 1234)
    client = httpx.AsyncClient(transport=httpx.ASGITransport(guard))
    first, second = (asyncio.run(client.get(guard.address_for_one_use)) for _ in range(2))
    assert guard.address.endswith(first.headers["location"])
    assert second.status_code == 403
