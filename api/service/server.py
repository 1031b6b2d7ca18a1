"""Starts the service."""

import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from api.service.app import create_app
from optimizer.engine.workers import available_cores
from userfiles import Fault, InputError

_RUNNERS = (2, 8)  # at least two, so that a simulation need not wait for a search


def run_server(host: str, port: int, announce: Callable[[str, str | None], None]) -> None:
    """Serves until it is interrupted. `announce` gets the URL, and the token if one had to be made.

    Raises:
        InputError: It cannot listen there.
    """
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = f"cannot listen on {host} port {port} ({error.strerror})"
        raise InputError(Fault(cause, "Choose another --host or --port.")) from None
    given = os.environ.get("COTWIN_TOKEN", "").strip()
    token = given or secrets.token_urlsafe(24)
    app = create_app(token, min(max(available_cores(), _RUNNERS[0]), _RUNNERS[1]))
    announce(
        f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}", None if given else token
    )
    with listener:
        uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False)).run([listener])
