"""Many independent jobs, on this computer's cores or on a Dask cluster."""

from ftirlab.jobs.batch.jobs import Job, JobResult, Work, target_exists
from ftirlab.jobs.batch.runner import run_batch

__all__ = ["Job", "JobResult", "Work", "run_batch", "target_exists"]
