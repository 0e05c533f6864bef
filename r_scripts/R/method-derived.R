# Columns that we derive from the user's, such as the spline that lets a variable bend. They are
# learned once, from all the rows and never from y, and follow the user's columns in x. Each belongs
# to the variable of its source, and the Hierarchical prior tests whether the data support it.
#
# A derived term is a list with the number of its source `column`, and whatever its kind learned.

# What a kind must provide:
#   option                  the argument of plasso_fit() that asks for it
#   learn(values, weights)  what it needs to know of a source column; or NULL, for no such term
#   width(term)             how many columns it has
#   columns(values, term)   those columns, for any values of the source
#   names(term, source)     their names, from that of the source
derived_kind <- function(name) {
  switch(name,
    spline = spline_kind
  )
}

# A spline is saved with no `kind`.
kind_of <- function(term) derived_kind(term[["kind"]] %||% "spline")

# The terms that the arguments `given` ask for.
learn_derived <- function(rows, given) {
  kinds <- Filter(function(kind) isTRUE(given[[kind$option]]), lapply(derived_kinds, derived_kind))
  if (length(kinds) == 0) {
    return(list())
  }
  rows <- counted_rows(rows)
  terms <- list()
  for (kind in kinds) {
    for (column in sole_columns(given$search$needs)) {
      learned <- kind$learn(rows$x[, column], rows$weights)
      if (!is.null(learned)) terms[[length(terms) + 1]] <- c(list(column = column), learned)
    }
  }
  terms
}

# The columns that are the only one made from their variable alone. A variable that has several is a
# category, or a formula has bent it already.
sole_columns <- function(needs) {
  univariate <- which(rowSums(needs > 0) == 1)
  variables <- needs[univariate, 1]
  univariate[!variables %in% variables[duplicated(variables)]]
}

# For each derived column, the column that it is made from.
derived_sources <- function(terms) {
  unlist(lapply(terms, function(term) rep(term$column, kind_of(term)$width(term))))
}

derived_columns <- function(values, term) kind_of(term)$columns(values, term)

with_derived_columns <- function(x, terms) {
  if (is.null(x) || length(terms) == 0) {
    return(x)
  }
  wide <- x[, c(seq_len(ncol(x)), derived_sources(terms)), drop = FALSE]
  last <- ncol(x)
  for (term in terms) {
    columns <- derived_columns(x[, term$column], term)
    wide[, last + seq_len(ncol(columns))] <- columns
    last <- last + ncol(columns)
  }
  wide
}

# The arguments of plasso_fit() that describe the columns, with the derived ones added. Each derived
# term is a term of its own for the prior, and needs the variable of its source.
derived_arguments <- function(given, terms) {
  p <- ncol(given$x)
  column_table <- columns_of_arguments(given, kept = NULL)
  sources <- derived_sources(terms)
  search <- given$search
  search$needs <- column_table$variables[c(seq_len(p), sources), , drop = FALSE] + 0
  prior <- list(
    name = "hierarchical", terms = as.double(c(column_table$term, p + sources)),
    degrees = c(column_table$degree, rep(saved_spline_degree, length(sources))),
    needs = search$needs, curves = c(numeric(p), sources)
  )
  arguments <- list(prior = prior, search = search)
  if (!is.null(given$groups)) {
    arguments$groups <- c(given$groups, max(given$groups) + seq_along(sources))
  }
  arguments
}

# Evaluates `expr`. Its messages name a derived column's source, since the caller knows no other.
naming_sources <- function(terms, p, expr) {
  sources <- derived_sources(terms)
  sources <- c(seq_len(p - length(sources)), sources)
  changing_conditions(expr, function(raised) {
    raised$columns <- unique(sources[raised$columns])
    worded(raised)
  })
}
