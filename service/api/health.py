"""What an operator's tools ask. None of it needs a key, or tells of any owner's data."""

from asyncio import to_thread

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from service.api.problems.kinds import Kind, Refusal, declared
from service.api.runtime import Running
from service.api.schemas import Alive, Ready

router = APIRouter(tags=["Operations"], responses=declared(Kind.FOREIGN_SITE))


@router.get("/healthz")
async def get_health() -> Alive:
    """200 while the API's process answers, whatever the state of the store."""
    return Alive(status="ok")


@router.get("/readyz", responses=declared(Kind.UNAVAILABLE), response_model_exclude_none=True)
async def get_readiness(runtime: Running) -> Ready:
    """200 while the store takes writes. With no worker, jobs wait in the queue.

    A full store stays ready, with a warning, so that its data can still be read and deleted.
    """
    readiness = await to_thread(runtime.store.health.readiness)
    if readiness.reason:
        raise Refusal(Kind.UNAVAILABLE, readiness.reason)
    if not runtime.pools.is_ready:
        raise Refusal(Kind.UNAVAILABLE, "The processes that read requests are starting.")
    return Ready(
        status="ready", workers=readiness.workers, warnings=list(readiness.warnings) or None
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(runtime: Running) -> Response:
    """Requests, jobs, workers and the store, for Prometheus."""
    return Response(await to_thread(runtime.metrics.exposition), media_type=CONTENT_TYPE_LATEST)
