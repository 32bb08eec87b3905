"""Channeling from files to files, in exchange with SFIT4."""

from ftirlab.jobs.channeling.fitting import FileFit, fit_file
from ftirlab.jobs.channeling.request import Request
from ftirlab.jobs.channeling.results import write_results

__all__ = ["FileFit", "Request", "fit_file", "write_results"]
