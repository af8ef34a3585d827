"""The functions that run in the pools' processes, which have the API's environment."""

from functools import cache

from service.settings import ApiSettings
from worker.settings import from_environment
from worker.store import Store


@cache
def store() -> Store:
    return Store()


@cache
def settings() -> ApiSettings:
    return from_environment(ApiSettings)
