# The table of columns: the one place that says what each column of x is. The prior, the search and
# the fill all read it, as `options$column_table`. It has a row for each column:
#   term       The columns of one term share a number: a category's dummies, or those of ns(a, 3).
#   group      The dummies of one category share a number. Any other column has one to itself.
#   variables  The measured variables that it is made from, by number, as a matrix padded with 0.
#   degree     As a polynomial in those: 2 for a:b and I(a^2), and 1 for log(a).
#   kind       "number"; "dummy", if its category has several; "empty", for the dummy of a
#              category's missing values; or one of the `derived_kinds`.
#   is_kept    Whether the user insists on it, so that the Hierarchical prior does not shrink it.

# The kinds of column that we derive from the user's: see stage-derived.R.
derived_kinds <- c("spline", "gap")

is_derived <- function(column_table) column_table$kind %in% derived_kinds

# `empty` has positions. With no formula, each term is one variable.
describe_columns <- function(p, groups = NULL, terms = NULL, variables = NULL, degrees = NULL,
                             kept = NULL, empty = NULL) {
  groups <- groups %||% seq_len(p)
  terms <- terms %||% groups
  terms <- match(terms, unique(terms))
  kinds <- rep("number", p)
  kinds[level_columns(groups)] <- "dummy"
  kinds[empty] <- "empty"
  # What release 0.4.0 saved has a spline's columns in x, and marks them by this degree.
  kinds[degrees == 1000] <- "spline"
  column_table <- list2DF(list(
    term = terms, group = groups, degree = degrees %||% rep(1, p), kind = kinds,
    is_kept = (kept %||% numeric(p)) > 0
  ))
  column_table$variables <- variables %||% as.matrix(terms)
  column_table
}

# The table for the arguments of plasso_fit(), before any columns are derived.
columns_of_arguments <- function(given) {
  prior <- given$prior
  describe_columns(
    ncol(given$x), given$groups, prior$terms, given$search$needs %||% prior$needs, prior$degrees,
    kept_columns(given), given$search$empty
  )
}

# 1 for each column that the user insists on: by `keep`, or by a penalty weight of 0. Only the
# Hierarchical prior has a use for that. In the case of a selected model, it brings them along.
kept_columns <- function(given) {
  if (!identical(given$prior$name, "hierarchical")) {
    NULL
  } else if (!is.null(given$search)) {
    as.double(rowSums(lacking_variables(given$search$needs, given$search$keep)) == 0)
  } else if (!is.null(given$prior$kept)) {
    given$prior$kept
  } else if (is.numeric(given$penalty_weights)) {
    as.double(given$penalty_weights == 0)
  }
}

# What a fit's `spec` records of the table: those parts that its arguments bring up.
recorded_columns <- function(column_table, given) {
  has_derived <- any(is_derived(column_table))
  spec <- list()
  if (!is.null(given$groups)) spec$groups <- column_table$group
  if (!is.null(kept_columns(given))) spec$kept <- as.double(column_table$is_kept)
  if (!is.null(given$prior$degrees)) spec$degrees <- column_table$degree
  if (has_derived || isTRUE(given$impute)) spec$needs <- column_table$variables
  if (has_derived) spec$kinds <- column_table$kind
  spec
}

# The table again, from what a finished fit has saved.
columns_of_fit <- function(fit) {
  spec <- fit$spec
  search <- fit$search$given
  column_table <- describe_columns(
    length(fit$coef) - 1, spec$groups,
    variables = spec$needs %||% search$needs, degrees = spec$degrees, kept = spec$kept,
    empty = search$empty
  )
  if (!is.null(spec$kinds)) column_table$kind <- unlist(spec$kinds)
  column_table
}

# The columns that are made from one variable alone.
univariate_columns <- function(variables) which(rowSums(variables > 0) == 1)

# The columns of the level for missing values, but not a tick box's, whose blank is a value.
unknown_level_columns <- function(column_table) {
  has_other_levels <- column_table$group %in% column_table$group[duplicated(column_table$group)]
  which(column_table$kind == "empty" & has_other_levels)
}
