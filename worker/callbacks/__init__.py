"""Completion callbacks, signed as Standard Webhooks."""

from worker.callbacks.guard import CallbackRefused, check_callback, secret_warning

__all__ = ["CallbackRefused", "check_callback", "secret_warning"]
