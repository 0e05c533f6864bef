"""Writes docs/case-index.md from the suite, and the mistakes that its cases catch.

Usage: python tests/case_index.py
"""

import re
from fnmatch import fnmatch
from pathlib import Path

from planted_mistakes import MISTAKES

from plasso_r.conformance.suite import standard_cases

DOCS = Path(__file__).parents[1] / "docs"
PAGE = DOCS / "case-index.md"
OPENING = """# Index of cases

<!-- tests/case_index.py writes this page. -->

These are [the standard cases](validating.md). Each links to the rules that it tests.
[The mistakes that they catch](../tests/planted_mistakes.py) are listed by rule.

No case tests these:

- Errors and warnings, and a second start that does not converge.
- What one fit on given folds cannot show: `time`, metrics over several splits, the calibration
  plot, and calibrated intervals between two λ.
- What rests on chance or on the solver: intervals from MCMC draws, and which of several
  coefficients is not estimable.
- The second condition for Raftery's b₀, and Hierarchical's cap of 0.9. They changed no table that
  we tried.
- Accepting Hierarchical's 200th step, which we reached only with weights of 10⁷.
- The fill's three links for each term, which matter only with over 3,333 terms.
- Leaving a category of over 100 columns out of the fill, which only saved time.
"""
# For a case that no planted mistake names. The first pattern that fits counts.
OTHER_RULES = {
    "*-long": "solvers.md#long-tables",
    "*-widest*": "solvers.md#the-gelman-priors-solvers",
    "*reference*": "full-models.md#a-reference",
    "printed-*": "as-printed.md#the-paths",
    "select-*": "selecting.md#the-search-by-size",
    "search-*": "selecting.md#the-search-by-size",
    "hierarchical-*": "hierarchical.md#one-step",
    "curves-*": "curves-and-missing.md#curves",
    "impute-*": "curves-and-missing.md#missing-values",
    "intervals-*": "intervals.md#intervals-for-coefficients",
    "negbin-*": "full-models.md#the-negative-binomials-θ",
    "*-constant*": "method.md#the-scale-of-λ",
    "*-bound": "method.md#the-scale-of-λ",
    "*-separated": "method.md#the-scale-of-λ",
    "*-alasso": "method.md#the-scale-of-λ",
    "*-refit*": "method.md#the-refit",
    "*-shrinkage": "shrinkage.md#the-ridge",
    "*-pps-*": "method.md#cross-validation",
    "*-rounded": "full-models.md#conjugate-priors",
    "*-cloglog": "method.md#rows-and-families",
    "*-proportions": "method.md#rows-and-families",
    "*": "method.md#the-objective",
}


def link(rule):
    page, _, anchor = rule.partition("#")
    headings = re.findall(r"^#+ (.*)", (DOCS / page).read_text(), re.M)
    titles = {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-"): title for title in headings}
    return f"[{titles[anchor]}]({rule})"


def rules_of(case):
    rules = [rule for rule, mistakes in MISTAKES.items() if case in [m[-1] for m in mistakes]]
    return rules or [next(rule for pattern, rule in OTHER_RULES.items() if fnmatch(case, pattern))]


def index():
    lines, family = [OPENING.rstrip()], None
    for name, arguments in sorted(standard_cases().items()):
        if name.partition("-")[0] != family:
            family = name.partition("-")[0]
            lines += ["", f"## `{family}-*`", "", "| Case | What it has | Rules |", "|---|---|---|"]
        links = ", ".join(map(link, rules_of(name)))
        lines.append(f"| `{name}` | {arguments['description']} | {links} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(index())
