# The table of columns: the one place that says what each column of x is. The prior, the search and
# the fill all read it, as `options$column_table`. It has a row for each column:
#   term       The columns of one term share a number: a category's dummies, or those of ns(a, 3).
#   group      The dummies of one category share a number. Any other column has one to itself.
#   variables  The measured variables that it is made from, by number, as a matrix padded with 0.
#   degree     As a polynomial in those: 2 for a:b and I(a^2), and 1 for log(a).
#   kind       "number"; "dummy", if its category has several; "empty", for the dummy of a
#              category's missing values; or one of the `derived_kinds`.
#   is_kept    Whether the user insists on it, so that the Hierarchical prior does not shrink it.

# The kinds of column that we derive from the user's: see method-derived.R.
derived_kinds <- "spline"

is_derived <- function(column_table) column_table$kind %in% derived_kinds

# `empty` and `splines` are positions. With no formula, each term is one variable.
describe_columns <- function(p, groups = NULL, terms = NULL, variables = NULL, degrees = NULL,
                             kept = NULL, empty = NULL, splines = NULL) {
  groups <- groups %||% seq_len(p)
  terms <- terms %||% groups
  terms <- match(terms, unique(terms))
  kinds <- rep("number", p)
  kinds[level_columns(groups)] <- "dummy"
  kinds[empty] <- "empty"
  kinds[splines] <- "spline"
  column_table <- list2DF(list(
    term = terms, group = groups, degree = degrees %||% rep(1, p), kind = kinds,
    is_kept = (kept %||% numeric(p)) > 0
  ))
  column_table$variables <- variables %||% as.matrix(terms)
  column_table
}

# From the arguments of plasso_fit(), as cases and exports hold them.
columns_of_arguments <- function(given, kept) {
  prior <- given$prior
  describe_columns(
    NCOL(given$x), given$groups, prior$terms, given$search$needs %||% prior$needs, prior$degrees,
    kept, given$search$empty, which(prior$curves > 0)
  )
}

# Saved fits, cases and exports give a spline's columns this degree.
saved_spline_degree <- 1000

# From what a finished fit has saved.
columns_of_fit <- function(fit) {
  spec <- fit$spec
  search <- fit$search$given
  describe_columns(
    length(fit$coef) - 1, spec$groups,
    variables = search$needs %||% spec$needs, degrees = spec$degrees, kept = spec$kept,
    empty = search$empty, splines = which(spec$degrees == saved_spline_degree)
  )
}
