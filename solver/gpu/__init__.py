"""Pricing and the master's steps as CUDA kernels, run through CuPy."""


class GpuError(RuntimeError):
    """The GPU cannot be used, or has failed. The message says why."""
