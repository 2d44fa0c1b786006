"""Serves the console on loopback, until Ctrl-C."""

import contextlib
import socket
import threading
import webbrowser
from pathlib import Path

import uvicorn

from devices.rig import load_rig
from runner.console.guard import HOST, Guard
from runner.console.mailbox import Mailbox
from runner.console.routes import make_app
from runner.live.screen import has_screen
from sessions.errors import InputError
from sessions.folder import default_root


def serve(rig: Path | None, port: int) -> None:
    if rig:
        load_rig(rig)
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"--port {port} cannot be used ({error.strerror}). Choose another, or leave it out."
        ) from None
    mailbox = Mailbox()
    app = make_app(mailbox, default_root(), rig.absolute() if rig else None)
    guard = Guard(app, listener.getsockname()[1])
    # An access log would hold the token and participants' codes.
    config = uvicorn.Config(
        guard,
        log_level="error",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    print(f"Console: {guard.address}", flush=True)
    print("Ctrl-C closes the console. A running session goes on without it.", flush=True)
    if has_screen():
        address = guard.address_for_one_use
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with listener, contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    if mailbox.is_busy():
        print("The session is still running. To go back to it, run: speechrig console")
    else:
        mailbox.forget()
