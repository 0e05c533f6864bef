"""One predictive lasso, on all the data or on a fold (method.md, "The objective" onwards)."""

from dataclasses import replace

import numpy as np
from case import Case
from derived import derived_kinds
from families import count_surprise, gamma_dispersion
from full_models import GELMAN, RAFTERY, FullModel, from_prior, from_reference
from missing import learn_fill
from negbin import with_theta
from rows import Array, Rows, widen
from solvers import Lasso, best_overdispersion, glm, is_separated


class Projection:
    def __init__(self, case: Case, rescaling: float | None = None) -> None:
        """A fold is given the `rescaling`, c, of all the data."""
        is_curve, self.is_gap = derived_kinds(case.options.get("prior", {}), len(case.groups))
        self.fill = None
        empty = np.array(case.options.get("search", {}).get("empty", []), dtype=int) - 1
        # The blank of a tick box is a value like its tick.
        self.empty = [j for j in empty if np.sum(case.groups == case.groups[j]) > 1]
        if case.options.get("impute"):
            fill = self.fill = learn_fill(case.train, case.options["search"], is_curve, self.is_gap)
            case = replace(case, train=fill.from_all(case.train), scored=fill.from_all(case.scored))
            case = replace(case, future=case.future and fill.from_all(case.future))
        self.case, self.family, self.options = case, with_theta(case), case.options
        self.weighted = self.options["method"] == "wplasso"
        self.scaled_rows = self.weighted and self.options["as_published"]
        self.full = self.full_model(self.options)
        self.target = self.target_rows()
        weights, sds = self.penalty_weights()
        if (is_derived := is_curve | self.is_gap).any():
            weights[is_derived & (self.full.coef[1:] == 0) & ~self.needed_gaps()] = np.inf
        finite = np.isfinite(weights)
        if "lambda" in self.options:
            self.target = self.target_of(finite, is_bounded=True)
        to_mean_1 = finite.sum() / weights[finite].sum() if weights[finite].any() else 1
        self.rescaling = rescaling or to_mean_1
        self.unit_penalty = np.where(finite, self.rescaling * weights * sds, np.inf)
        self.lasso = Lasso(self.family, self.target, self.unit_penalty)

    def needed_gaps(self) -> Array:
        """The columns for gaps that a small model has, whatever the full model says."""
        shifted = self.fill.shifted if self.fill else []
        is_shifted = [set(row) - {0} in shifted for row in self.options["search"]["needs"]]
        return self.is_gap & is_shifted & (self.target.centres() > 0.15)

    def full_model(self, options: dict) -> FullModel | None:
        case = self.case
        if "prior" in options:
            parts = case.train, case.points, case.scored
            return from_prior(self.family, options, case.groups, *parts)
        return from_reference(case.references[0], case.points) if case.references else None

    def target_rows(self) -> Rows:
        """The rows that the lasso fits, with v in the place of k."""
        if self.options["method"] in ("lasso", "alasso"):
            return self.case.train
        rows = replace(self.case.points, y=self.full.mean)
        if self.scaled_rows:
            root = np.sqrt(self.full.w)
            return Rows(rows.x / root[:, None], (rows.y - rows.offset) / root, rows.k, 0 * root)
        return replace(rows, k=rows.k / self.full.w) if self.weighted else rows

    def target_of(self, columns: Array, is_bounded: bool = False) -> Rows:
        """The same for a model of these columns, which fills those that are often missing."""
        if self.fill is None:
            return self.target
        rows = replace(self.target, blank=self.often_blank())
        return self.fill.from_selected(rows, columns, is_bounded)[0]

    def often_blank(self) -> Array:
        return self.target.blank & (self.target.mean(self.target.blank.T) > 0.15)

    def is_incomplete(self, rows: Rows, coef: Array) -> Array:
        """Which rows lack one of the model's values, or have its level (empty)."""
        is_unknown = rows.blank.copy()
        is_unknown[:, self.empty] = rows.x[:, self.empty] == 1
        return is_unknown @ (coef[1:] != 0)

    def fill_variances(self, rows: Rows, coef: Array) -> Array:
        """f, for each row."""
        train, groups = self.case.train, self.case.groups
        variances = self.fill.variances(rows, coef)
        for column in self.empty:
            known = train[train.x[:, column] == 0]
            effects = (known.x - known.centres()) @ (coef[1:] * (groups == groups[column]))
            variances += rows.x[:, column] * known.mean(effects**2)
        return variances

    def row_dispersions(self, rows: Rows, coef: Array) -> Array:
        """phi at each row, with what its missing values add."""
        phi, f = self.dispersion(coef[None])[0], self.fill_variances(rows, coef)
        if self.family.name == "gaussian":
            return phi + f
        if self.family.name == "poisson":
            phi = 0
        eta = self.eta(rows, coef[None])[0]
        mu = self.family.mean(eta)
        return phi + (1 + phi) * np.expm1(f * (self.family.mean_derivatives(eta, mu)[0] / mu) ** 2)

    def shared(self, path: Array) -> Array:
        """A chosen model's equal columns for gaps share their coefficient."""
        gaps, path = np.flatnonzero(self.is_gap & np.isfinite(self.unit_penalty)), path.copy()
        marks = self.target.x[:, gaps]
        are_equal = (marks[:, :, None] == marks[:, None, :]).all(axis=0)
        path[:, gaps + 1] = path[:, gaps + 1] @ are_equal / are_equal.sum(axis=0)
        return path

    def eta(self, rows: Rows, path: Array) -> Array:
        return rows.eta(path) if self.fill is None else self.fill.eta(rows, path)

    def penalty_weights(self) -> tuple[Array, Array | float]:
        """w_j and s_j."""
        published = self.options["as_published"] and self.family.name == "gaussian"
        adaptive = self.options["method"] == "alasso" and not published
        choice = self.options.get("penalty_weights", "mle" if adaptive else 1.0)
        if isinstance(choice, str):
            weights, sds = 1 / np.abs(self.pilot(choice)[1:]), np.ones(())
        else:
            weights = np.array(choice, dtype=float)
            sds = self.target.sds() if self.options["standardize"] else np.ones(())
        is_usable, blank = self.case.points.varying(), self.case.points.blank
        if blank is not None and "rules" in self.options["search"]:
            is_usable &= ~blank.all(axis=0)
        return np.where(is_usable, weights, np.inf), sds

    def pilot(self, choice: str) -> Array:
        """The coefficients behind adaptive weights."""
        rows = self.case.train.columns(self.case.train.varying())
        if choice == "mle" and rows.independent().all() and not is_separated(self.family, rows):
            return glm(self.family, self.case.train)
        if "prior" in self.options:
            return self.full.coef
        default = RAFTERY if self.family.name == "gaussian" else GELMAN
        return self.full_model({"prior": default}).coef

    def refit(self, lasso_path: Array) -> Array:
        """Unpenalised fits on the selected columns, for as long as they exist."""
        fits, path = {}, []
        for selected in lasso_path[:, 1:] != 0:
            key = selected.tobytes()
            if key not in fits:
                rows = self.target.columns(selected)
                if selected.sum() + 1 >= len(rows) or is_separated(self.family, rows):
                    break
                fits[key] = widen(glm(self.family, rows), selected)
            path.append(fits[key])
        return np.array(path)

    def ranks(self, lasso_path: Array) -> Array:
        """Each predictor's rank, or 0 if it never enters (method.md, "The refit")."""
        slopes = lasso_path[:, 1:]
        entry, columns = (slopes != 0).argmax(axis=0), np.flatnonzero(slopes.any(axis=0))
        at_entry = np.abs(slopes[entry, np.arange(len(entry))]) * self.target.sds()
        ranked = columns[np.lexsort((-at_entry[columns], entry[columns]))]
        ranks = np.zeros(len(entry))
        ranks[ranked] = 1 + np.arange(len(ranked))
        return ranks

    def refit_of_size(self, lasso_path: Array, size: int) -> Array:
        """The refit with `size` predictors, as a row of `tradeoff` has it."""
        refits = self.refit(lasso_path)
        selected = lasso_path[: len(refits), 1:] != 0
        sizes = selected.sum(axis=1)
        if size in sizes or size > sizes.max():
            return refits[np.flatnonzero(sizes == min(size, sizes.max()))[-1]]
        # The grid steps over this size, so trim the next model by the ranking.
        ranks, larger = self.ranks(lasso_path), selected[np.argmax(sizes > size)]
        kept = np.isin(ranks, np.sort(ranks[larger])[:size])
        return widen(glm(self.family, self.target.columns(kept)), kept)

    def means(self, rows: Rows, path: Array) -> Array:
        return self.family.mean(self.eta(rows, path))

    def residual_square(self, path: Array) -> Array:
        """The mean squared residual of the lasso's own rows."""
        return self.target.mean((self.target.y - self.target.eta(path)) ** 2)

    def dispersion(self, path: Array) -> Array:
        """phi for each row of the path. With missing values, it is that of a complete row."""
        if not (self.fill and self.family.has_dispersion):
            return self.usual_dispersion(path)
        train = self.case.train
        deviances = self.family.deviance(train.y, self.means(train, path))
        weights = train.k * ~np.array([self.is_incomplete(train, coef) for coef in path])
        overall = train.mean(deviances)
        complete = ((weights * deviances).sum(axis=1) + overall) / (weights.sum(axis=1) + 1)
        usual = self.usual_dispersion(path)
        divisor = np.minimum(overall, usual) if self.case.future else overall
        return usual * np.minimum(complete / divisor, 1)

    def usual_dispersion(self, path: Array) -> Array:
        train, points, full = self.case.train, self.case.points, self.full
        if self.family.name == "negbin":
            return np.array([best_overdispersion(train, mu) for mu in self.means(train, path)])
        if not self.family.has_dispersion:
            return np.ones(len(path))
        deviance = train.mean(self.family.deviance(train.y, self.means(train, path)))
        if self.family.name == "gamma":
            return np.array([gamma_dispersion(value) for value in deviance])
        if self.options["method"] in ("lasso", "alasso") or full.w is None:
            return deviance
        if self.scaled_rows and self.options.get("tuning") == "gcv":
            return full.s2 + self.residual_square(path)
        gap = (full.mean - self.eta(points, path)) ** 2
        return points.mean(full.s2 + gap / full.w if self.weighted else full.s2 * full.w + gap)

    def surprise(self, path: Array, proportions: bool, is_fold: bool = False) -> Array:
        """-log p(y | x), for each row of the path and each scored row."""
        rows, phi = self.case.scored, self.usual_dispersion(path)[:, None]
        if self.weighted and not (is_fold and self.scaled_rows):
            phi = phi * self.full.scored_w
        if self.fill and not is_fold and self.family.name != "binomial":
            phi = np.array([self.row_dispersions(rows, coef) for coef in path])
            if self.family.counts:
                return count_surprise(rows.y, self.means(rows, path), phi)
        trials = rows.k if proportions else 1.0
        return self.family.surprise(rows.y, self.means(rows, path), phi, trials)
