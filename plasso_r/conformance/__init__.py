"""Test vectors, and a checker for other implementations. The checker needs no R."""

from plasso_r.conformance.case import STAGES, Case, read_case
from plasso_r.conformance.report import CaseResult, Report, StageResult
from plasso_r.conformance.running import verify
from plasso_r.conformance.vectors import write_vectors
from plasso_r.conformance.writing import write_case

__all__ = [
    "STAGES",
    "Case",
    "CaseResult",
    "Report",
    "StageResult",
    "read_case",
    "verify",
    "write_case",
    "write_vectors",
]
