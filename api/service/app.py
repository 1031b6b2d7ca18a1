"""The routes."""

import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from api.service import recordings, requests
from api.service.jobs import MOST_WAITING, Jobs, QueueFullError
from api.service.models import Accepted, ErrorBody, FaultBody, Job
from userfiles import InputError
from userfiles.text import MAX_TEXT_BYTES

_ERRORS: dict[int | str, dict[str, Any]] = {"4XX": {"model": ErrorBody}}
_routes = APIRouter(prefix="/v1", responses=_ERRORS, dependencies=[Depends(HTTPBearer(auto_error=False))])
_routes.include_router(recordings.routes)


@_routes.post("/simulations", status_code=202)
def create_simulation(body: requests.SimulationRequest, request: Request) -> Accepted:
    """Plays a cell as it is written."""
    return _accept(body, request)


@_routes.post("/optimizations/layout", status_code=202)
def create_layout_search(body: requests.LayoutRequest, request: Request) -> Accepted:
    """Searches for a better layout and allocation."""
    return _accept(body, request)


@_routes.post("/optimizations/replenish", status_code=202)
def create_replenishment(body: requests.ReplenishRequest, request: Request) -> Accepted:
    """Finds the fewest trips with which the robot never runs out."""
    return _accept(body, request)


@_routes.post("/optimizations/reconfigure", status_code=202)
def create_reconfiguration(body: requests.ReconfigureRequest, request: Request) -> Accepted:
    """Finds the allocations that trade cost, makespan and idle time."""
    return _accept(body, request)


@_routes.post("/optimizations/allocate", status_code=202)
def create_allocation(body: requests.AllocateRequest, request: Request) -> Accepted:
    """Shares a sequence of actions among a worker and one or two arms."""
    return _accept(body, request)


@_routes.post("/optimizations/balance", status_code=202)
def create_line_balance(body: requests.BalanceRequest, request: Request) -> Accepted:
    """Shares a line's tasks among its stations, their workers and a few robots."""
    return _accept(body, request)


@_routes.get("/jobs/{id}")
async def read_job(id: str, request: Request) -> Job:
    """A job's status, progress and result."""
    jobs: Jobs = request.app.state.jobs
    if job := jobs.get(id):
        return job
    raise HTTPException(404, "There is no such job. Jobs do not outlast a restart of the service.")


def _accept(body: requests.Request, request: Request) -> Accepted:
    body.check()
    try:
        return Accepted(id=request.app.state.jobs.submit(body).id)
    except QueueFullError:
        raise HTTPException(429, f"{MOST_WAITING} jobs are waiting. Try again later.") from None


def _error(status: int, text: str, faults: list[FaultBody] | None = None) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    text = text.encode(errors="replace").decode()
    return JSONResponse(ErrorBody(error=text, faults=faults or []).model_dump(), status, headers)


def _refuse(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return _error(error.status_code, error.detail)
    faults = []
    if isinstance(error, InputError):
        faults = [
            FaultBody(field=f"{f.file}.{f.field}".strip("."), cause=f.cause, fix=f.fix, line=f.line)
            for f in error.faults
        ]
    elif isinstance(error, RequestValidationError):
        faults = [FaultBody(field=".".join(map(str, d["loc"][1:])), cause=d["msg"]) for d in error.errors()]
    return _error(
        422, "; ".join(f"{f.field}{f', line {f.line}' * bool(f.line)}: {f.cause}" for f in faults), faults
    )


def create_app(token: str, runners: int) -> FastAPI:
    """The service. Every route but `/health` needs the bearer `token`."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.jobs = Jobs(runners)
        try:
            yield
        finally:
            app.state.jobs.close()

    # FastAPI's documentation pages load their scripts from the internet, so they stay off.
    app = FastAPI(title="cotwin", version=version("cotwin"), lifespan=lifespan, docs_url=None, redoc_url=None)
    app.include_router(_routes)
    for kind in (HTTPException, InputError, RequestValidationError):
        app.add_exception_handler(kind, _refuse)

    @app.get("/health")
    async def health() -> dict[str, str]:
        """Open to all."""
        return {"status": "ok"}

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        """Refuses before the body is read."""
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        is_known = scheme.lower() == "bearer" and secrets.compare_digest(
            given.strip().encode(), token.encode()
        )
        if request.scope["path"] != "/health" and not is_known:
            return _error(401, "Send the header `Authorization: Bearer TOKEN` with a valid token.")
        if "transfer-encoding" in request.headers:
            return _error(411, "Send the body with a Content-Length.")
        if int(request.headers.get("content-length", 0)) > MAX_TEXT_BYTES:
            return _error(413, f"The body may hold at most {MAX_TEXT_BYTES // 1_000_000} MB.")
        return await proceed(request)

    return app
