"""What the page can ask. These routes are private, and may change in any release."""

import time
import uuid
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import FastAPI, HTTPException, Query
from fastapi.responses import FileResponse, JSONResponse, Response

from runner.console import past_sessions, review, setup_form
from runner.console.job import Job, Layout, Posted, Request, Setup
from runner.console.mailbox import Mailbox
from runner.console.watch import Watch
from sessions.errors import InputError, RigError
from sessions.folder import new_session_path
from sessions.session import Session

_STATIC = Path(__file__).with_name("static")
# Not left to `mimetypes`, which on Windows believes the registry.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'; "
    "frame-ancestors 'self'; sandbox allow-same-origin"
)
_PACE_S = 0.2

_Index = Annotated[int, Query(ge=0)]


class _Order(Posted):
    session: str
    kind: Literal["resume", "analyze", "copy"]
    destination: str = ""


class _Decision(Posted):
    session: str
    trial: str
    accept: bool | None


def make_app(mailbox: Mailbox, root: Path, rig: Path | None) -> FastAPI:
    app = FastAPI(openapi_url=None)
    for kind in (InputError, RigError, OSError):
        app.add_exception_handler(kind, lambda _, error: JSONResponse({"error": str(error)}, 400))
    _add_setup(app, mailbox, root, rig)
    _add_running(app, mailbox, root)
    _add_stored(app, mailbox, root)
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}

    @app.get("/")
    @app.get("/{name}")
    def static(name: str = "index.html") -> Response:
        if name not in files:
            raise HTTPException(404)
        return FileResponse(files[name], media_type=_TYPES[files[name].suffix])

    return app


def _add_setup(app: FastAPI, mailbox: Mailbox, root: Path, rig: Path | None) -> None:
    @app.get("/api/offers")
    def offers() -> dict[str, Any]:
        return setup_form.offers(root, rig)

    @app.post("/api/setup")
    def check_setup(setup: Setup) -> dict[str, Any]:
        return setup_form.Choices.of(setup).for_page()

    @app.post("/api/start")
    def start(setup: Setup) -> None:
        setup_form.Choices.checked(setup)
        folder = new_session_path(setup.participant, root)
        mailbox.launch(Job(id=uuid.uuid4().hex, kind="start", folder=folder, setup=setup))


def _add_running(app: FastAPI, mailbox: Mailbox, root: Path) -> None:
    watch = Watch(mailbox, root)

    @app.get("/api/state")
    def state(page: int = 0, map_version: int = -1) -> Response:
        # The wait is here, since a browser slows a hidden tab's timers, and alarms would be late.
        time.sleep(_PACE_S)
        return JSONResponse(watch.for_page(page, map_version))

    @app.get("/api/layout")
    def layout() -> Layout:
        return mailbox.get(Layout) or Layout(contacts={})

    @app.get("/api/screen")
    def screen(
        block: _Index,
        trial: Annotated[int | None, Query(ge=0)] = None,
        cue: _Index = 0,
        at_s: Annotated[float, Query(ge=0)] = 0.0,
    ) -> Response:
        try:
            picture = watch.screen(block, trial, cue, at_s)
        except IndexError:
            raise HTTPException(404) from None
        return Response(picture, media_type="image/png")

    @app.get("/api/raster")
    def raster() -> dict[str, Any] | None:
        return watch.live_view().decoder.raster()

    @app.post("/api/request")
    def send(request: Request) -> None:
        if request.action == "toggle-pause":
            raise InputError("Say pause or resume: two tabs would undo each other's toggles.")
        if not mailbox.is_busy():
            raise InputError("No session is running.")
        mailbox.send(request)

    @app.post("/api/forget")
    def forget() -> None:
        mailbox.forget()


def _add_stored(app: FastAPI, mailbox: Mailbox, root: Path) -> None:
    def opened(name: str) -> Session:
        return Session(past_sessions.session_folder(root, name))

    @app.get("/api/sessions")
    def sessions() -> list[dict[str, Any]]:
        return past_sessions.list_sessions(root)

    @app.get("/api/session")
    def describe(session: str) -> dict[str, Any]:
        return past_sessions.describe_session(past_sessions.session_folder(root, session))

    @app.get("/api/report")
    def report(session: str) -> Response:
        folder = past_sessions.session_folder(root, session)
        path = (folder / past_sessions.REPORT).resolve()
        if not path.is_file() or not path.is_relative_to(folder.resolve()):
            raise InputError("This session has no report yet.")
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return FileResponse(path, media_type="text/html", headers=headers)

    @app.post("/api/order")
    def order(given: _Order) -> None:
        folder = past_sessions.session_folder(root, given.session)
        destination = given.destination.strip().strip('"')
        job = Job(id=uuid.uuid4().hex, kind=given.kind, folder=folder, destination=destination)
        mailbox.launch(job)

    @app.get("/api/trials")
    def trials(session: str) -> list[dict[str, Any]]:
        return review.list_trials(opened(session))

    @app.get("/api/waveform")
    def waveform(session: str, trial: str) -> dict[str, Any]:
        return review.trial_sound(opened(session), trial).waveform()

    @app.get("/api/sound")
    def sound(session: str, trial: str) -> Response:
        return Response(review.trial_sound(opened(session), trial).wav(), media_type="audio/wav")

    @app.post("/api/decision")
    def decide(given: _Decision) -> None:
        review.decide(opened(given.session), given.trial, given.accept)
