"""Imported by the process that local workers are forked from, so that none of them loads all this again."""

import ramplab.running.cluster  # noqa: F401
from ramplab.kernels.jit import compile_all

compile_all()
