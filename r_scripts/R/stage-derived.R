# Columns that we derive from the user's, such as the spline that lets a variable bend. They are
# learned once, from all the rows and never from y, and follow the user's columns in x. Each belongs
# to the variable of its source, and the Hierarchical prior tests whether the data support it.
#
# A derived term is a list of its `kind`, the number of its source `column`, and what it learned.

# What a kind must provide:
#   is_asked(given)         whether these arguments of plasso_fit() ask for it
#   sources(variables)      the columns that it can be made from, by the column table's `variables`
#   learn(values, weights)  a list of what it needs to know of a source; or NULL, for no such term.
#                           It also gets the values at any design points, and the family
#   width(term), degree     how many columns it has, and their degree as polynomials
#   columns(values, term)   those columns, for any values of the source
#   names(term, source)     their names, from that of the source
# It may provide:
#   at_design(term, values) the term for a model that is fitted at these design points only
derived_kind <- function(name) {
  switch(name,
    spline = spline_kind,
    gap = gap_kind
  )
}

# Release 0.4.0 had only splines, and saved them with no `kind`.
kind_of <- function(term) derived_kind(term[["kind"]] %||% "spline")

# The terms that the arguments `given` ask for.
learn_derived <- function(rows, future, column_table, given) {
  terms <- list()
  family <- family_named(given$family)
  for (name in derived_kinds) {
    kind <- derived_kind(name)
    if (!kind$is_asked(given)) next
    rows <- counted_rows(rows)
    for (column in kind$sources(column_table$variables)) {
      learned <- kind$learn(rows$x[, column], rows$weights, future$x[, column], family)
      if (is.null(learned)) next
      term <- c(list(kind = name, column = column), learned)
      if (!is.null(future) && !is.null(kind$at_design)) {
        term <- kind$at_design(term, future$x[, column])
      }
      terms[[length(terms) + 1]] <- term
    }
  }
  terms
}

derived_widths <- function(terms) vapply(terms, function(term) kind_of(term)$width(term), 0)

# For each derived column, the column that it is made from.
derived_sources <- function(terms) rep(vapply(terms, `[[`, 0, "column"), derived_widths(terms))

derived_columns <- function(values, term) kind_of(term)$columns(values, term)

# The full model `is_full`, and so is not held to the range of a small model's design points.
with_derived_columns <- function(x, terms, is_full = FALSE) {
  if (is.null(x) || length(terms) == 0) {
    return(x)
  }
  wide <- x[, c(seq_len(ncol(x)), derived_sources(terms)), drop = FALSE]
  last <- ncol(x)
  for (term in terms) {
    if (is_full) term$ends <- NULL
    columns <- derived_columns(x[, term$column], term)
    wide[, last + seq_len(ncol(columns))] <- columns
    last <- last + ncol(columns)
  }
  wide
}

# A derived column has the variable of its source, and is kept if that is. Its term is new.
with_derived_rows <- function(column_table, terms) {
  if (length(terms) == 0) {
    return(column_table)
  }
  term_of <- rep(seq_along(terms), derived_widths(terms))
  added <- nrow(column_table) + seq_along(term_of)
  wide <- column_table[c(seq_len(nrow(column_table)), derived_sources(terms)), ]
  wide$term[added] <- max(column_table$term) + term_of
  wide$group[added] <- max(column_table$group) + seq_along(added)
  wide$kind[added] <- vapply(terms, `[[`, "", "kind")[term_of]
  wide$degree[added] <- vapply(terms, function(term) kind_of(term)$degree, 0)[term_of]
  rownames(wide) <- NULL
  wide
}

# Evaluates `expr`. Its messages name a derived column's source, since the caller knows only the `p`
# columns of its own.
naming_sources <- function(terms, p, expr) {
  sources <- c(seq_len(p), derived_sources(terms))
  changing_conditions(expr, function(raised) {
    raised$columns <- unique(sources[raised$columns])
    worded(raised)
  })
}
