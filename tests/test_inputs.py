"""Data as users have it, and clear errors for the rest."""

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import make_data

import plasso_r as pl

X, Y = make_data(n=40, p=3)
MIXED = X.assign(
    text=np.resize(["b", "é", "Z", "a"], 40),
    size=pd.Categorical(np.resize(["small", "large"], 40), ["none", "small", "large"]),
    flag=X.v0 > 0,
    maybe=(X.v1 > 7).astype("boolean"),
    count=pd.array(np.arange(40) ** 2, "Int64"),
    big=np.arange(40, dtype="int64") % 7 * 2**40,
)


def test_columns_of_every_type():
    before = MIXED.copy(deep=True)
    fit = pl.fit(MIXED, Y, "lasso", lambda_=0.01)
    assert fit.coef.index[4:8].tolist() == ["text[a]", "text[b]", "text[é]", "size[large]"]
    dummies = [MIXED.text == level for level in "abé"] + [MIXED["size"] == "large"]
    by_hand = np.column_stack([X, *dummies, MIXED.iloc[:, -4:].astype(float)])
    assert fit.coef.tolist() == pl.fit(by_hand, Y, "lasso", lambda_=0.01).coef.tolist()
    pd.testing.assert_frame_equal(MIXED, before)


def test_containers_of_every_kind():
    expected, values = pl.fit(X, Y).coef.tolist(), X.to_numpy()
    frozen = np.array(values, order="F")
    frozen.flags.writeable = False
    tables = [values, frozen, values.tolist(), values.astype(">f8"), values.astype(object)]
    tables += [sparse.csr_array(values), sparse.coo_matrix(values), X.to_dict("list")]
    for table in tables:
        assert pl.fit(table, Y.tolist()).coef.tolist() == expected
    for response in (Y.to_frame(), Y.to_numpy()[:, None], polars.Series(Y), pyarrow.array(Y)):
        assert pl.fit(X, response).coef.tolist() == expected


@pytest.mark.parametrize("convert", [polars.from_pandas, pyarrow.Table.from_pandas])
def test_polars_and_arrow_work_wherever_a_dataframe_does(convert):
    frame = MIXED.drop(columns="size")
    expected = pl.fit(frame, Y, X_future=frame[:30])
    fit = pl.fit(convert(frame), Y, X_future=convert(frame[:30]))
    assert fit.coef.equals(expected.coef)
    assert fit.predict(convert(frame.iloc[:, ::-1])).equals(expected.predict(frame))
    assert fit.pps(convert(frame), Y) == expected.pps(frame, Y)
    with pytest.raises(pl.InputError, match=r"'v1'.*missing.*row 0"):
        pl.fit(convert(X.assign(v1=X.v1.shift())), Y)


def test_a_polars_enum_keeps_its_order():
    levels = polars.Series(np.resize(["low", "high"], 40), dtype=polars.Enum(["low", "high"]))
    assert (
        pl.fit(polars.from_pandas(X).with_columns(level=levels), Y).coef.index[-1] == "level[high]"
    )


def test_a_large_sparse_matrix_is_refused_with_its_size():
    with pytest.raises(pl.InputError, match=r"74\.5 GiB"):
        pl.fit(sparse.csr_array((100_000, 100_000)), np.arange(100_000))


@given(
    st.lists(
        st.text() | st.integers() | st.tuples(st.text(), st.integers()),
        min_size=3,
        max_size=3,
        unique=True,
    )
)
@pytest.mark.slow
def test_any_column_names(names):
    frame = X.set_axis(pd.Index(names, tupleize_cols=False), axis="columns")
    fit = pl.fit(frame, Y, lambda_=0.01)
    assert fit.coef.index.tolist() == ["(Intercept)", *names]
    assert fit.predict(frame.iloc[:, ::-1]).equals(pl.fit(X, Y, lambda_=0.01).predict(X))
    assert "\x1b" not in repr(fit)
    assert fit.summary().index.equals(fit.coef.index)


def test_names_stay_text(tmp_path):
    code = f"`); file.create('{tmp_path}/ran'); (`{{event}}"
    with pytest.warns(pl.PlassoWarning, match="{event}"):
        fit = pl.fit(X.assign(**{"{event}": 1, code: X.v0**2}), Y)
    assert code in fit.coef
    assert not list(tmp_path.iterdir())


def test_a_fit_shares_no_memory_with_its_caller():
    values = np.asfortranarray(X.to_numpy(copy=True))
    fit = pl.fit(values, Y)
    before = fit.at(lambda_=0.123).coef, fit.predict(X.to_numpy())
    values[:] = 0
    for table in (fit.coef, fit.path, fit.predictive_mean):
        table.iloc[:] = 0
    assert fit.at(lambda_=0.123).coef.equals(before[0])
    assert fit.predict(X.to_numpy()).equals(before[1])


@pytest.mark.parametrize("name", ["y", "sample_weight", "offset", "folds"])
def test_different_indexes_are_never_paired(name):
    arguments = {"y": Y, name: pd.Series(np.arange(40) % 4 + 1)[::-1]}
    with pytest.raises(pl.InputError, match=f"X and {name} have different indexes.*0 and 39"):
        pl.fit(X, **arguments)
    if name != "y":
        with pytest.raises(pl.InputError, match=f"y and {name} have different indexes"):
            pl.fit(X.to_numpy(), **arguments)


@pytest.mark.parametrize("convert", [lambda frame: dict(frame.items()), pyarrow.Table.from_pandas])
def test_other_containers_keep_their_index_too(convert):
    with pytest.raises(pl.InputError, match="different indexes"):
        pl.fit(convert(X[::-1]), Y)


def test_a_reference_and_outer_splits_must_match_the_index_of_y():
    with pytest.raises(pl.InputError, match="y and reference's mean have different indexes"):
        pl.fit(X.to_numpy(), Y, reference=Y[::-1], lambda_=0.1)
    with pytest.raises(pl.InputError, match="y and splits have different indexes"):
        pl.compare(X.to_numpy(), Y, splits=pd.Series(np.arange(40) % 4)[::-1])


def changed(column, value, dtype=None):
    frame = MIXED.set_axis([f"r{row}" for row in range(40)]).astype(
        {column: dtype or MIXED[column].dtype}
    )
    frame.loc["r5", column] = value
    return frame


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed("v1", np.nan), "column 'v1' has a missing value.*row 'r5'"),
        (changed("v1", -np.inf), "column 'v1' is -inf in row 'r5'"),
        (changed("v1", 1e200), "column 'v1' is 1e.200 in row 'r5'"),
        (changed("count", pd.NA), "column 'count' has a missing value.*row 'r5'"),
        (changed("text", None), "column 'text' has a missing value.*row 'r5'"),
        (changed("v1", "n/a", object), "column 'v1' has 'n/a' in row 'r5'"),
        (changed("v1", "n/a", str), "column 'v1' is numbers stored as text.*'r5' has 'n/a'"),
        (X.astype(str), "'v0' is numbers stored as text"),
        (X.assign(id=[f"p{row}" for row in range(40)]), "'id' looks like an identifier"),
        (X.assign(day=pd.date_range("2020", periods=40)), "'day' has Timestamp"),
        (X.assign(v0=X.v0 * 1j), "'v0' has .*real numbers"),
        (X.assign(v0=X.v0 * 1e-170), "'v0' varies by less than"),
        (X.assign(v0=2**60 + np.arange(40)), "'v0' has integers so large"),
        (X.set_axis(["a", "a", "b"], axis="columns"), "two coefficients the name 'a'"),
        (X.rename(columns={"v0": "(Intercept)"}), "two coefficients the name"),
        (np.ma.masked_greater(X.to_numpy(), 12), "'x1' has a missing value"),
        (X.v0.to_numpy(), "reshape"),
        ([[1, 2], [3]] * 20, "rows of equal length"),
        (X[[]], "empty"),
        (X[:30], "y has 40 values, but X has 30 rows"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(table, Y.to_numpy())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ridge"}, "method must be one of"),
        ({"link": "logit"}, "link, for the gaussian family"),
        ({"method": "wplasso", "family": "poisson"}, "Gaussian family only"),
        ({"method": "lasso", "prior": pl.Flat()}, "prior has no meaning"),
        ({"method": "alasso", "X_future": X}, "X_future has no meaning"),
        ({"method": "lasso", "as_published": True}, "as_published has no meaning"),
        ({"posterior": "mcmc"}, "closed form"),
        ({"prior": pl.Raftery(), "family": "gamma"}, "is for the Gaussian family"),
        ({"prior": "raftery"}, "prior must be a prior"),
        ({"prior": pl.Conjugate([0, 0], 1, 1, 1)}, "m has the shape"),
        ({"prior": pl.Flat(), "reference": Y}, "prior has no meaning with reference"),
        ({"lambda_": 1, "tau": 1}, "not both"),
        ({"lambda_": 1, "folds": 10}, "folds has no meaning"),
        ({"tau": 1, "rule": "1se"}, "rule has no meaning"),
        ({"lambda_": np.array([0.1, 0.2])}, "lambda_ must be a finite number"),
        ({"lambda_": np.nan}, "lambda_ must be a finite number"),
        ({"lambdas": [1, -1]}, "none of them negative"),
        ({"folds": 41}, "folds must be from 2"),
        ({"folds": 2.5}, "folds must be a count"),
        ({"folds": [1] * 40}, "two different ids"),
        ({"seed": None}, "seed must be a whole number"),
        ({"standardize": "no"}, "True or False"),
        ({"event": 1}, "event has no meaning"),
        ({"penalty_weights": {"v9": 1}}, "names 'v9'"),
        ({"penalty_weights": [1, -1, 1]}, "is -1 for column 'v1'"),
        ({"penalty_weights": [1, 1]}, "X has 3 predictors"),
        ({"sample_weight": -Y.abs()}, "cannot be negative"),
        ({"sample_weight": np.full(40, 0.01)}, "counts as often as its sample weight"),
        ({"offset": Y, "X_future": X}, "offset_future must give"),
        ({"X_future": X[["v0"]]}, "X_future lacks the column 'v1', 'v2'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.fit(X, Y, **options)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pl.Raftery(kappa=0),
        lambda: pl.GPrior(c=-1),
        lambda: pl.Conjugate(0, [[1, 2], [2, 1]], 1, 1),
        lambda: pl.Conjugate(0, [[2, 1], [0, 2]], 1, 1),
        lambda: pl.Conjugate(0, np.ones((2, 3)), 1, 1),
        lambda: pl.Gelman(df=0),
        lambda: pl.ChenIbrahim(gamma0=-1),
        lambda: pl.MCMC(draws=1),
    ],
)
def test_bad_priors(make):
    with pytest.raises(pl.InputError):
        make()


def test_new_rows_are_matched_by_name_and_level():
    fit = pl.fit(MIXED, Y, lambda_=0.001)
    expected = fit.predict(MIXED)
    shuffled = MIXED.iloc[:3, ::-1].assign(
        extra="x", text=lambda rows: rows.text.astype("category")
    )
    assert fit.predict(shuffled).equals(expected[:3])
    with pytest.raises(pl.InputError, match="column 'size' has the level 'none' in row 0"):
        fit.predict(MIXED.assign(size="none"))
    with pytest.raises(pl.InputError, match="lacks the column 'v0'"):
        fit.predict(MIXED.drop(columns="v0"))
    with pytest.raises(pl.InputError, match="the fit had none"):
        fit.predict(MIXED, offset=Y)
    with pytest.raises(pl.InputError, match="new rows need offset too"):
        pl.fit(X, Y, offset=X.v0).predict(X)
