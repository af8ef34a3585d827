"""The HTTP application."""

from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service import page
from service.api import batches, datasets, health, jobs, results
from service.api.middleware import Middleware
from service.api.openapi import describe
from service.api.problems.handlers import install_handlers
from service.api.runtime import Runtime
from service.settings import ApiSettings
from worker.settings import from_environment
from worker.store import Store


def create_app() -> FastAPI:
    """Set up from the environment. Nothing is connected to or started until it is served."""
    runtime = Runtime(from_environment(ApiSettings), Store())
    app = FastAPIOffline(
        title="survcdf",
        version=version("survcdf"),
        lifespan=runtime.lifespan,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},  # or it would load a badge from outside
    )
    app.state.runtime = runtime
    app.openapi = cache(partial(describe, app))  # type: ignore[method-assign]
    app.add_middleware(Middleware, settings=runtime.settings, metrics=runtime.metrics)
    install_handlers(app)
    for feature in (datasets, jobs, batches, results, health, page):
        app.include_router(feature.router)
    return app
