"""What the checker found."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from plasso_r._support.text import printable
from plasso_r.conformance.case import to_json

PASSED, FAILED, NOT_CHECKED, PARTIAL = "passed", "failed", "not checked", "partial"
SKIPPED = "skipped"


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
            place = f"at {self.where}: " if self.where else ""
            # A count of units in the last place says something only of rounding.
            ulps = f", {self.ulp_error} ulp" if self.ulp_error < 10**9 else ""
            lines += [
                f"{place}expected {self.expected!r}, got {self.answer!r}",
                f"absolute error {self.absolute_error:.3g}, relative error "
                f"{self.relative_error:.3g}{ulps} (tolerance: {self.tolerance})",
            ]
        if self.hint is not None:
            lines.append(f"likely cause: {self.hint}")
        return lines


@dataclass(frozen=True)
class CaseResult:
    """`problem` says why there was no answer to check."""

    name: str
    stages: tuple[StageResult, ...]
    problem: str | None = None
    ignored: tuple[str, ...] = ()
    """The answer's keys that are no stage of this case."""
    skipped: str | None = None
    """Why the program declined the case."""
    note: str | None = None
    """Says so, if another λ than the expected one was accepted."""
    description: str = ""
    """What the case is about, which often names the trap."""

    @property
    def first_divergence(self) -> StageResult | None:
        return next((stage for stage in self.stages if stage.status == FAILED), None)

    @property
    def not_checked(self) -> list[str]:
        return [stage.stage for stage in self.stages if stage.status == NOT_CHECKED]

    @property
    def status(self) -> str:
        """Only a case with every stage checked has "passed". One with some left is "partial"."""
        if self.skipped:
            return SKIPPED
        if self.problem or self.first_divergence:
            return FAILED
        return PARTIAL if self.not_checked else PASSED

    def describe(self) -> str:
        headline, details = f"{self.status:8}{self.name}", []
        if reason := self.problem or self.skipped:
            details = reason.splitlines()
        else:
            if first := self.first_divergence:
                headline += f": first diverges at {first.stage}"
                details = first.describe()
                if self.description:
                    details.append(f"this case: {self.description}")
            if self.not_checked:
                details.append(f"not checked: {', '.join(self.not_checked)}")
        if self.note:
            details.append(self.note)
        if self.ignored:
            details.append(f"no stage of this case: {', '.join(self.ignored)}")
        return "\n        ".join(map(printable, [headline, *details]))


@dataclass(frozen=True)
class Report:
    """True if no case failed (and, with `complete`, all passed). Its repr is the report."""

    cases: tuple[CaseResult, ...]
    exact: bool
    complete: bool

    @property
    def counts(self) -> dict[str, int]:
        by_status = Counter(case.status for case in self.cases)
        return Counter(dict.fromkeys((PASSED, PARTIAL, FAILED), 0) | by_status)

    @property
    def ok(self) -> bool:
        return not any(map(self._fails, self.cases))

    def _fails(self, case: CaseResult) -> bool:
        return case.status == FAILED or (self.complete and case.status != PASSED)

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
        counts = {**self.counts, SKIPPED: self.counts[SKIPPED]}
        return {"version": 1, "ok": self.ok, "exact": self.exact, **counts, "cases": cases}

    def to_junit(self) -> str:
        """JUnit's XML, which CI services show: one test for each case."""
        suite = ElementTree.Element("testsuite", name="plasso-r", tests=str(len(self.cases)))
        for case in self.cases:
            names = {"classname": "plasso-r", "name": printable(case.name)}
            test, text = ElementTree.SubElement(suite, "testcase", names), case.describe()
            if self._fails(case) or case.status == SKIPPED:
                kind = "failure" if self._fails(case) else "skipped"
                ElementTree.SubElement(test, kind, message=text.splitlines()[0]).text = text
            else:
                ElementTree.SubElement(test, "system-out").text = text
        suite.set("failures", str(len(suite.findall("*/failure"))))
        suite.set("skipped", str(len(suite.findall("*/skipped"))))
        return ElementTree.tostring(suite, encoding="unicode") + "\n"
