"""The only code that talks to R. rpy2 is imported, and R started, on the first call."""

from plasso_r.bridge.calls import Labels, call, environment

__all__ = ["Labels", "call", "environment"]
