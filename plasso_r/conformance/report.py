"""What the checker found."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from plasso_r._support.text import printable
from plasso_r.conformance.case import to_json

PASSED, FAILED, NOT_CHECKED, PARTIAL = "passed", "failed", "not checked", "partial"


@dataclass(frozen=True)
class StageResult:
    """The errors are those of the element that is worst beside its tolerance, named by `where`."""

    stage: str
    status: str
    tolerance: str | None = None
    where: str | None = None
    expected: float | None = None
    answer: float | None = None
    absolute_error: float | None = None
    relative_error: float | None = None
    ulp_error: int | None = None
    problem: str | None = None
    hint: str | None = None

    def describe(self) -> list[str]:
        lines = [self.problem] if self.problem else []
        if self.ulp_error is not None:
            lines += [
                f"{f'at {self.where}: ' if self.where else ''}"
                f"expected {self.expected!r}, got {self.answer!r}",
                f"absolute error {self.absolute_error:.3g}, relative error "
                f"{self.relative_error:.3g}, {self.ulp_error} ulp (tolerance: {self.tolerance})",
            ]
        return lines + [f"likely cause: {self.hint}"] * (self.hint is not None)


@dataclass(frozen=True)
class CaseResult:
    """`problem` says why there was no answer to check."""

    name: str
    stages: tuple[StageResult, ...]
    problem: str | None = None
    ignored: tuple[str, ...] = ()
    """The answer's keys that are no stage of this case."""

    @property
    def first_divergence(self) -> StageResult | None:
        return next((stage for stage in self.stages if stage.status == FAILED), None)

    @property
    def not_checked(self) -> list[str]:
        return [stage.stage for stage in self.stages if stage.status == NOT_CHECKED]

    @property
    def status(self) -> str:
        """Only a case with every stage checked has "passed". One with some left is "partial"."""
        if self.problem or self.first_divergence:
            return FAILED
        return PARTIAL if self.not_checked else PASSED

    def describe(self) -> str:
        headline, details = f"{self.status:8}{self.name}", []
        if self.problem:
            details = self.problem.splitlines()
        else:
            if first := self.first_divergence:
                headline += f": first diverges at {first.stage}"
                details = first.describe()
            details += [f"not checked: {', '.join(self.not_checked)}"] * bool(self.not_checked)
        details += [f"no stage of this case: {', '.join(self.ignored)}"] * bool(self.ignored)
        return "\n        ".join(map(printable, [headline, *details]))


@dataclass(frozen=True)
class Report:
    """True if no case failed (and, with `complete`, none was partial). Its repr is the report."""

    cases: tuple[CaseResult, ...]
    exact: bool
    complete: bool

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(case.status for case in self.cases)
        return {status: found[status] for status in (PASSED, PARTIAL, FAILED)}

    @property
    def ok(self) -> bool:
        return self.counts[FAILED] == 0 and not (self.complete and self.counts[PARTIAL])

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        totals = ", ".join(f"{count} {status}" for status, count in self.counts.items())
        return "\n".join([*(case.describe() for case in self.cases), f"Cases: {totals}."])

    def to_frame(self) -> pd.DataFrame:
        """One row for each stage of each case."""
        return pd.DataFrame(
            {"case": case.name, **dataclasses.asdict(stage)}
            for case in self.cases
            for stage in case.stages
        )

    def to_json(self) -> dict[str, Any]:
        cases = [
            {
                "status": case.status,
                "first_divergence": getattr(case.first_divergence, "stage", None),
                "not_checked": case.not_checked,
            }
            | to_json(dataclasses.asdict(case))
            for case in self.cases
        ]
        return {"version": 1, "ok": self.ok, "exact": self.exact, **self.counts, "cases": cases}
