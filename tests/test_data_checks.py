"""R's checks on the numbers, as a Python user meets them. test-checks.R has them for R users."""

import numpy as np
import pytest
from support import make_data, quietly

import plasso_r as pl
from plasso_r import bridge
from plasso_r.conformance import write_case

X = make_data(n=40, p=3)[0].set_axis([f"r{row}" for row in range(40)])
COUNTS, BINARY, ONES = np.resize([1.0, 4, 2, 0, 3], 40), np.resize([0.0, 1], 40), np.ones(40)


def with_r5(values, value):
    return np.where(np.arange(40) == 5, value, values)


def guessing(alpha0):
    return {"prior": pl.ChenIbrahim(alpha0=alpha0)}


BAD_DATA = [
    ("poisson", with_r5(COUNTS, -1), {}, "y is -1 in row 'r5'.*cannot be negative"),
    ("negbin", with_r5(COUNTS, 0.5), {}, "y is 0.5 in row 'r5'.*whole number"),
    ("gamma", with_r5(ONES, 0), {}, "y is 0 in row 'r5'.*positive"),
    ("binomial", with_r5(BINARY, 2), {}, "y is 2 in row 'r5'"),
    ("binomial", np.c_[with_r5(COUNTS, 1.5), ONES], {}, "successes is 1.5 in row 'r5'"),
    ("binomial", np.c_[COUNTS, with_r5(ONES, -1)], {}, "failures is -1 in row 'r5'"),
    ("binomial", ["no"] * 40, {}, "only one class, 'no'"),
    ("binomial", ["a", "b"] * 20, {"sample_weight": BINARY}, "one class, 'b'.*positive weight"),
    ("binomial", COUNTS / 4, {"sample_weight": ONES, "normalize_weights": True}, "are counts"),
    ("gaussian", 3 * ONES, {}, "y is constant, 3 in every row,"),
    ("poisson", 0 * ONES, {"offset": COUNTS}, "y is constant, 0"),
    ("gaussian", COUNTS, {"sample_weight": with_r5(ONES, -2)}, "sample_weight is -2 in row 'r5'"),
    ("gaussian", COUNTS, {"sample_weight": 0 * ONES}, "sample_weight is zero for every row"),
    ("gaussian", COUNTS, {"X": X.assign(v1=X.v1 * 1e-200)}, "X column 'v1' varies by less"),
    ("gaussian", COUNTS, {"penalty_weights": {"v2": -1}}, "is -1 for column 'v2'"),
]
BAD_GUESSES = [
    ("binomial", BINARY, guessing(1.5), "alpha0 is 1.5 in row 'r0'.*strictly between 0 and 1"),
    ("poisson", COUNTS, guessing(with_r5(ONES, 0)), "alpha0 is 0 in row 'r5'"),
]


@pytest.mark.parametrize("function", [pl.fit, pl.compare])
@pytest.mark.parametrize(("family", "y", "options", "message"), BAD_DATA + BAD_GUESSES)
def test_bad_numbers_are_named_with_their_place(function, family, y, options, message):
    with pytest.raises(pl.InputError, match=message):
        function(**{"X": X, "y": y, "family": family} | options)


@pytest.mark.parametrize(("family", "y", "options", "message"), BAD_DATA)
def test_bad_numbers_are_refused_before_a_reference_runs(family, y, options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(**{"X": X, "y": y, "family": family} | options, reference=lambda *_: 1 / 0)


def test_one_row_is_too_few_whatever_the_folds():
    with pytest.raises(pl.InputError, match="only 1 sample"):
        pl.fit(X[:1], [1.0])


def test_a_references_answer_in_a_fold_is_refused_at_the_users_row():
    def reference(X_train, y_train, X_new):
        is_bad = (X_new.index == "r5") & (len(X_train) < 40)
        return X_new.v0, np.where(is_bad, -1, 1)

    with pytest.raises(pl.InputError, match="reference's variance is -1 in row 'r5'"):
        pl.fit(X, COUNTS, reference=reference)


def test_new_rows_are_refused_by_their_own_labels(tmp_path):
    new, y = X[::-1], with_r5(COUNTS, 0.5)
    fit = pl.fit(X, COUNTS, family="poisson", lambda_=0.1, tol=1e-10)
    with pytest.raises(pl.InputError, match=r"y is 0\.5 in row 'r34'"):
        fit.pps(new, y)
    with pytest.raises(pl.InputError, match="sample_weight is -1 in row 'r34'"):
        fit.pps(new, COUNTS, sample_weight=with_r5(ONES, -1))
    with pytest.raises(pl.InputError, match=r"y is 0\.5 in row 'r34'"):
        write_case(tmp_path, fit, X_test=new, y_test=y)
    weighted = pl.fit(X, COUNTS, "wplasso", reference=(X.v0, 1), lambda_=0.1)
    with pytest.raises(pl.InputError, match="variance is 0 in row 'r34'"):
        weighted.predict(new, interval=0.9, variance=with_r5(ONES, 0))
    with pytest.raises(pl.InputError, match="variance is 0 in row 'r34'"):
        weighted.pps(new, COUNTS, variance=with_r5(ONES, 0))


def test_a_split_of_a_comparison_is_not_blamed_on_the_whole_of_y():
    with quietly(), pytest.raises(pl.InputError, match=r"class 1\.0, which is too rare"):
        pl.compare(X, with_r5(0 * ONES, 1), "lasso", family="binomial", lambda_=0.1)


def test_a_direct_caller_is_refused_by_number():
    with pytest.raises(pl.InputError, match=r"y is 0\.5 in row 6"):
        bridge.call("plasso_fit", {"x": X.values, "y": with_r5(COUNTS, 0.5), "family": "poisson"})
