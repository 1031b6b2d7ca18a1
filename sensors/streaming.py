"""Sends frames to cotwin's service as they come, and rides out a link that drops."""

import http.client
import json
import threading
import time
import urllib.error
import urllib.request
from collections import deque
from typing import Any, Self
from urllib.parse import urlsplit

from sensors.frames import Frame
from sensors.recordings.own import frame_data
from userfiles import Fault, InputError

_EVERY, _TIMEOUT = 0.1, 5.0  # s
_BATCH, _MOST_WAITING = 300, 18_000  # frames; the latter are ten minutes


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The token goes only to the address that the user gave."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Stream:
    """A new recording on the service.

    Attributes:
        lost: The frames that never got there. The service sees a gap, which means "unknown".

    Raises:
        InputError: The service does not answer at first, or refuses.
    """

    def __init__(self, url: str, token: str, source: str, *, is_synthetic: bool, can_wait: bool) -> None:
        """A source that `can_wait` is held up while the link is behind; a sensor never is."""
        self._patience = _TIMEOUT * can_wait
        if urlsplit(url).scheme not in ("http", "https"):
            raise InputError(Fault(f"'{url}' is no address", "Write it as http://HOST:PORT.", field="--to"))
        self._url, self._token, self.lost = url.rstrip("/") + "/v1/recordings", token, 0
        self._waiting: deque[dict[str, Any]] = deque()
        self._closing, self._refusal = threading.Event(), list[InputError]()
        try:
            self.id = str(self._post("", {"source": source, "synthetic": is_synthetic})["id"])
        except (OSError, ValueError, KeyError) as error:
            raise InputError(
                Fault(
                    f"{url} does not answer as cotwin ({error})", "Start `cotwin serve` there.", field="--to"
                )
            ) from None
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()

    def _post(self, path: str, body: dict[str, Any]) -> Any:
        """Raises InputError if trying again would not help, and else OSError."""
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        request = urllib.request.Request(self._url + path, json.dumps(body).encode(), headers)
        try:
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            if error.code >= 500 or error.code == 429:
                raise
            fix = (
                "Set COTWIN_TOKEN to its token."
                if error.code == 401
                else "Check its address and its version."
            )
            raise InputError(
                Fault(f"the service refuses with status {error.code}", fix, field="--to")
            ) from None

    def write(self, frame: Frame) -> None:
        """Adds a frame to those that are waiting."""
        deadline = time.monotonic() + self._patience
        while len(self._waiting) >= _MOST_WAITING and time.monotonic() < deadline:
            time.sleep(0.01)
        if self._refusal:
            raise self._refusal[0]
        if len(self._waiting) < _MOST_WAITING:
            self._waiting.append(frame_data(frame))
        else:
            self.lost, self._patience = self.lost + 1, 0.0

    def _send(self) -> None:
        """A batch is sent again until it is confirmed; the service drops frames that it has."""
        while not self._closing.wait(0 if len(self._waiting) > _BATCH else _EVERY) or self._waiting:
            batch = [self._waiting[index] for index in range(min(_BATCH, len(self._waiting)))]
            try:
                if batch:
                    self._post(f"/{self.id}/frames", {"frames": batch})
            except InputError as error:
                self._refusal.append(error)
                return
            except (OSError, ValueError, http.client.HTTPException):
                if self._closing.wait(1.0):
                    return
                continue
            for _ in batch:
                self._waiting.popleft()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._sender.join()
        self.lost += len(self._waiting)
