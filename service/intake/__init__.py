"""Requests as they arrive over HTTP, and the validated work that they stand for."""

from service.intake.models import JobRequest, SampleRequest, StudyRequest
from service.intake.work import build_work

__all__ = ["JobRequest", "SampleRequest", "StudyRequest", "build_work"]
