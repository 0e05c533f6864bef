"""scikit-learn estimators: thin layers over `fit` and `select`. They need the extra `sklearn`."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from plasso_r._fit import fit as fit_plasso
from plasso_r._inputs.formula.encoding import named_columns, named_table
from plasso_r._inputs.formula.response import with_response
from plasso_r._select import select, up_to_size
from plasso_r._support.errors import InputError
from plasso_r._support.extras import require
from plasso_r._support.validation import check_seed
from plasso_r.priors import MCMC, Prior

require("sklearn", "sklearn", "plasso_r.estimators")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data  # noqa: E402

__all__ = ["PredictiveLassoClassifier", "PredictiveLassoRegressor", "VariableSelector"]


class _Base(BaseEstimator):
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the parameters that were added since."""
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            parameter.name: parameter.default
            for parameter in parameters
            if parameter.default is not parameter.empty
        }
        super().__setstate__(defaults | state)

    def _keep(self, parameters: dict[str, Any]) -> None:
        for name in parameters.keys() - {"self"}:
            setattr(self, name, parameters[name])

    def _checked(self, X: Any, *, reset: bool) -> Any:
        """Tables keep their names and categories. Anything else gets scikit-learn's checks."""
        if hasattr(X, "columns"):
            validate_data(self, X, reset=reset, skip_check_array=True)
            return X
        least = 2 if reset else 1
        finite = "allow-nan" if getattr(self, "impute", False) else True
        return validate_data(
            self,
            X,
            reset=reset,
            accept_sparse=True,
            ensure_min_samples=least,
            ensure_all_finite=finite,
        )

    def _data(self, X: Any, y: Any) -> tuple[Any, Any, Any]:
        """The first two arguments of `plasso_r.fit`, and the response."""
        X = self._checked(X, reset=True)
        if self.formula is None:
            y = self._response(y)
            return X, y, y
        return with_response(self.formula, X, None if y is None else self._response(y))

    def _input_positions(self, positions: list[int]) -> list[int]:
        """Of the fit's columns at `positions`. A formula's are only those that it uses."""
        if self.formula is None:
            return positions
        names = list(map(str, getattr(self, "feature_names_in_", range(self.n_features_in_))))
        return [names.index(self.fit_._layout.encoding.labels[position]) for position in positions]

    def _response(self, y: Any) -> Any:
        if y is None:
            raise InputError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        # A Series keeps its index, so that rows in another order than X's are refused.
        if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
            y = y.iloc[:, 0]
        return y if isinstance(y, pd.Series) else column_or_1d(y, warn=True)


class _PredictiveLasso(_Base):
    def _fit(self, X: Any, y: Any, sample_weight: Any, **overrides: Any) -> None:
        options = self.get_params(deep=False) | overrides
        del options["formula"], options["size"]
        options["lambda_"], options["max_iter"] = options.pop("alpha"), options.pop("maxit")
        # A parameter is set once, and weights may come with some calls only.
        if sample_weight is None:
            del options["normalize_weights"]
        self.fit_ = fit_plasso(X, y, sample_weight=sample_weight, progress=False, **options)
        if self.size is not None:
            self.fit_ = self.fit_.at(size=self.size)
        self.alpha_ = self.fit_.lambda_

    def _predict(self, X: Any, scale: str) -> np.ndarray:
        check_is_fitted(self)
        # A formula finds its columns by name, and new rows need not have the response.
        X = X if self.formula is not None else self._checked(X, reset=False)
        return self.fit_.predict(X, scale=scale).to_numpy(copy=True)

    @property
    def coef_(self) -> np.ndarray:
        check_is_fitted(self)
        slopes = self.fit_.coef.to_numpy(copy=True)[1:]
        if len(slopes) != self.n_features_in_ or self.formula is not None:
            # SelectFromModel would take dummies for columns. Now it takes feature_importances_.
            raise AttributeError("With dummies or a formula, coef_ is in fit_.coef, by name.")
        return slopes[np.newaxis] if isinstance(self, ClassifierMixin) else slopes

    @property
    def feature_importances_(self) -> np.ndarray:
        """The largest |coefficient| of each input column, since a categorical one has several."""
        check_is_fitted(self)
        importances, slopes = np.zeros(self.n_features_in_), self.fit_.coef.to_numpy()[1:]
        encoding = self.fit_._layout.encoding
        for column in np.flatnonzero(slopes):
            used = self._input_positions(encoding.columns_of([encoding.sources[column]]))
            np.maximum.at(importances, used, abs(slopes[column]))
        return importances


class PredictiveLassoRegressor(RegressorMixin, _PredictiveLasso):
    """The predictive lasso for the Gaussian, Poisson, negative binomial and Gamma families.

    The parameters are those of `plasso_r.fit`, but `lambda_` is `alpha` and `max_iter` is `maxit`:
    to scikit-learn the first would be something learned, and the second would promise `n_iter_`.
    `formula` is such as "y ~ a * b", for `fit(table)`; or "~ a * b", for `fit(X, y)`.
    With `size`, the model is the fit's `at(size=size)`.

    Attributes
    ----------
    coef_, intercept_
        The coefficients. If a column has several dummies, see `fit_.coef`.
    alpha_
        The λ in use.
    fit_
        The whole `plasso_r.Fit`.
    """

    def __init__(
        self,
        method: str = "plasso",
        *,
        formula: str | None = None,
        family: str = "gaussian",
        link: str | None = None,
        prior: Prior | None = None,
        posterior: str | MCMC | None = None,
        reference: Any = None,
        penalty_weights: Any = None,
        standardize: bool = True,
        normalize_weights: bool = False,
        alpha: float | None = None,
        tau: float | None = None,
        lambdas: Any = None,
        grid: str = "lambda",
        fractions: Any = None,
        tuning: str = "cv",
        refit: bool = False,
        size: int | None = None,
        folds: Any = 5,
        loss: str = "deviance",
        rule: str = "min",
        seed: int = 0,
        tol: float = 1e-7,
        maxit: int = 1_000_000,
        as_published: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, clusters: Any = None
    ) -> "PredictiveLassoRegressor":
        if self.family == "binomial":
            raise InputError("For a binary response, use PredictiveLassoClassifier.")
        self._fit(*self._data(X, y)[:2], sample_weight, clusters=clusters)
        self.intercept_ = float(self.fit_.coef.iloc[0])
        return self

    def predict(self, X: Any) -> np.ndarray:
        return self._predict(X, "response")


class PredictiveLassoClassifier(ClassifierMixin, _PredictiveLasso):
    """The predictive lasso for two classes. See `PredictiveLassoRegressor`.

    A count of `folds` is stratified by class, as is usual in scikit-learn.
    """

    def __init__(
        self,
        method: str = "plasso",
        *,
        formula: str | None = None,
        link: str | None = None,
        prior: Prior | None = None,
        posterior: str | MCMC | None = None,
        reference: Any = None,
        penalty_weights: Any = None,
        standardize: bool = True,
        normalize_weights: bool = False,
        alpha: float | None = None,
        tau: float | None = None,
        lambdas: Any = None,
        refit: bool = False,
        size: int | None = None,
        folds: Any = 5,
        loss: str = "deviance",
        rule: str = "min",
        seed: int = 0,
        tol: float = 1e-7,
        maxit: int = 1_000_000,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, clusters: Any = None
    ) -> "PredictiveLassoClassifier":
        first, second, y = self._data(X, y)
        if np.shape(y)[1:] == (2,):
            raise InputError("A classifier needs each row's class. For counts, use plasso_r.fit.")
        check_classification_targets(y)
        self.classes_ = np.unique(np.asarray(y))
        if len(self.classes_) > 2:
            raise InputError("Only binary classification is supported, and y has more classes.")
        overrides: dict[str, Any] = {"family": "binomial", "event": self.classes_[-1]}
        if isinstance(self.folds, int | np.integer) and self.alpha is None and self.tau is None:
            seed = check_seed(self.seed) % 2**32
            splitter = StratifiedKFold if clusters is None else StratifiedGroupKFold
            overrides["folds"] = splitter(self.folds, shuffle=True, random_state=seed)
        self._fit(first, second, sample_weight, clusters=clusters, **overrides)
        self.intercept_ = self.fit_.coef.to_numpy(copy=True)[:1]
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        event = self._predict(X, "response")
        return np.column_stack([1 - event, event])

    def decision_function(self, X: Any) -> np.ndarray:
        """The linear predictor, moved so that 0 is a probability of one half for every link."""
        eta = self._predict(X, "link")
        return eta - np.log(np.log(2)) if self.fit_.link == "cloglog" else eta

    def predict(self, X: Any) -> np.ndarray:
        is_event = self.decision_function(X) > 0
        return self.classes_[is_event.astype(int)]


class VariableSelector(SelectorMixin, _Base):
    """Keeps the columns of the best model of `size` variables, or within `budget`.

    With neither, it takes the model that is suggested, or else that of least held-out loss. The
    other parameters are those of `plasso_r.select`, with `formula` and `maxit` as in the regressor.

    Attributes
    ----------
    selection_
        The whole `plasso_r.Selection`.
    fit_
        The chosen model, a `plasso_r.Fit`.
    """

    def __init__(
        self,
        size: int | None = None,
        *,
        budget: float | None = None,
        max_size: int | None = None,
        keep: Any = None,
        costs: Any = None,
        curves: bool = False,
        impute: bool = False,
        formula: str | None = None,
        family: str = "gaussian",
        link: str | None = None,
        prior: Prior | None = None,
        posterior: str | MCMC | None = None,
        reference: Any = None,
        normalize_weights: bool = False,
        folds: Any = 5,
        loss: str = "deviance",
        seed: int = 0,
        tol: float = 1e-7,
        maxit: int = 1_000_000,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = bool(self.impute)
        return tags

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, clusters: Any = None
    ) -> "VariableSelector":
        options = up_to_size(self.get_params(deep=False), self.size)
        options["max_iter"] = options.pop("maxit")
        where = {name: options.pop(name) for name in ("size", "budget")}
        options["normalize_weights"] &= sample_weight is not None
        del options["formula"]
        options["clusters"] = clusters
        data = self._data(X, y)[:2]
        self.selection_ = select(*data, sample_weight=sample_weight, progress=False, **options)
        if self.size is None and self.budget is None:
            suggested = self.selection_._fit._state["selection"]
            if "cost" in suggested:
                where["budget"] = float(suggested["cost"][0])
            else:
                where["size"] = int(suggested["size"][0])
        self.fit_ = self.selection_.at(**where)
        return self

    def transform(self, X: Any) -> Any:
        """With a formula, X needs only the columns that are kept, and not the response."""
        names = list(getattr(self, "feature_names_in_", ()))
        if self.formula is not None and names and list(getattr(X, "columns", names)) != names:
            kept = named_columns(named_table(X), list(self.get_feature_names_out()), "X")
            X = kept.reindex(columns=names, fill_value=0)
        return super().transform(X)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        used = self.fit_._layout.used_by(self.fit_.coef.to_numpy())
        return np.isin(np.arange(self.n_features_in_), self._input_positions(used))
