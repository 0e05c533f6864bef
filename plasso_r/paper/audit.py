"""Our numbers beside the printed ones, with a verdict by one rule."""

import functools
import math

import pandas as pd

from plasso_r.paper.datasets import DATA
from plasso_r.paper.study import PUBLISHED, Record

MATCHES, DIFFERS, NOT_COMPARABLE = VERDICTS = ("matches", "differs", "not comparable")
STANDARD_ERRORS, FEWEST_RUNS, WIDEST_MARGIN = 3, 10, 0.25
HALF_A_DIGIT, PPS_UNIT = 0.005, 0.001

RULE = (
    "A number matches if it is within the margin, and differs if not. The margin is half a unit "
    f"of the printed digit ({PPS_UNIT} for the PPS of Tables 4 and 5), plus {STANDARD_ERRORS} "
    "standard errors of the difference. Where the paper prints no sd, ours stands in for it. A "
    "number is not comparable if it is from a random split that cannot be recovered; if it is a "
    f"mean or sd whose true value is infinite; if it rests on fewer than {FEWEST_RUNS} "
    "replications; or if it matches only by a Monte Carlo margin wider than "
    f"{WIDEST_MARGIN:.0%} of itself, which would show little."
)
_BEYOND_ANY_RULE = "no rule for λ gives this row's printed wplasso from the stated design"
WHY_DIFFERENT = {
    ("table3", "n=50 sigma=1"): "this row seems to have had 50 replications, and its rule for λ, "
    "with p > n, is unknown",
    ("table3", "n=50 sigma=2"): _BEYOND_ANY_RULE,
    ("table3", "n=100 sigma=1"): _BEYOND_ANY_RULE,
    ("table3", "n=100 sigma=2"): _BEYOND_ANY_RULE,
}
"""What benchmarks/table3.R finds. A reason changes no verdict."""
COLUMNS = [
    *("experiment", "setting", "recipe", "method", "statistic"),
    *("published", "published_se", "ours", "ours_se", "median", "replications"),
    *("difference", "margin", "verdict", "reason", "lambda_source"),
]


@functools.cache
def _printed() -> pd.Series:
    """As text, which keeps the number of digits."""
    table = pd.read_csv(DATA / "published.csv", dtype=str)
    return table.set_index(["experiment", "setting", "method", "statistic"])["printed"].sort_index()


def printed_values(experiment: str, setting: str, method: str) -> pd.Series:
    return _printed().loc[experiment, setting, method].astype(float)


def printed_text(experiment: str, setting: str, method: str, statistic: str) -> str | None:
    return _printed().get((experiment, setting, method, statistic))


def mean_row(statistic: str, values: pd.Series) -> Record:
    row = {"ours": values.mean(), "ours_se": values.sem(), "replications": len(values)}
    return row | {
        "statistic": statistic,
        "median": values.median() if len(values) > 1 else math.nan,
    }


def sd_row(statistic: str, values: pd.Series) -> Record:
    """The standard error of an sd follows from that of the mean squared deviation."""
    sd = values.std()
    error = ((values - values.mean()) ** 2).sem() / (2 * sd) if sd > 0 else sd
    return {
        "statistic": f"{statistic} sd",
        "ours": sd,
        "ours_se": error,
        "replications": len(values),
    }


def audited(rows: list[Record]) -> pd.DataFrame:
    return pd.DataFrame([row | _comparison(row) for row in rows], columns=COLUMNS)


def _comparison(row: Record) -> Record:
    cell, statistic = (row["experiment"], row["setting"], row["method"]), row["statistic"]
    text = printed_text(*cell, statistic) if row["recipe"] == PUBLISHED else None
    if text is None:
        return {}
    published, ours_se = float(text), row["ours_se"]
    printed_sd = printed_text(*cell, f"{statistic} sd")
    sd = float(printed_sd) if printed_sd else ours_se * math.sqrt(row["replications"])
    published_se = sd / math.sqrt(row["printed_runs"])
    noise = STANDARD_ERRORS * math.hypot(published_se, ours_se) if math.isfinite(ours_se) else 0.0
    if row.get("to_the_digit"):
        # A bare 0 stands among numbers of two decimals.
        rounding = PPS_UNIT if statistic == "pps" else HALF_A_DIGIT
    else:
        rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])
    difference = row["ours"] - published
    is_within = abs(difference) <= rounding + noise
    reason = None
    if row.get("other_split"):
        reason = "the paper's random split is unknown"
    elif row.get("infinite_mean"):
        reason = "heavy tails: the true mean is infinite, so see the median"
    elif not row.get("to_the_digit") and row["replications"] < FEWEST_RUNS:
        reason = "too few replications"
    elif is_within and abs(difference) > rounding and noise > WIDEST_MARGIN * abs(published):
        reason = "too noisy to tell"
    if reason:
        verdict = NOT_COMPARABLE
    elif is_within:
        verdict = MATCHES
    else:
        verdict, reason = DIFFERS, WHY_DIFFERENT.get((row["experiment"], row["setting"]))
    return {
        "published": published,
        "published_se": published_se if printed_sd else math.nan,
        "difference": difference,
        "margin": rounding + noise,
        "verdict": verdict,
        "reason": reason,
    }
