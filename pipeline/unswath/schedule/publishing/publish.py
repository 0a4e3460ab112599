"""Bring the pictures and the catalogue into line with the products on disk."""

from unswath.schedule.jobfile.job import Job
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State


def publish(job: Job, state: State, report: Report) -> None:
    """Call it under the folder's lock."""
