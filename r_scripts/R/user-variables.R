# The measured variables behind an encoding's columns.

# The measured variables behind each of an encoding's own: for a formula, the columns of the data.
measured_variables <- function(encoding) {
  if (is.null(encoding$formula)) {
    return(as.list(encoding$labels))
  }
  Map(function(part, label) {
    columns <- columns_in(part, encoding)
    if (length(columns) > 0) columns else label
  }, encoding$formula$calls, encoding$labels)
}

variable_names <- function(encoding) unique(unlist(measured_variables(encoding)))

# A row for each column of the design: the numbers of its variables, padded with 0.
needed_variables <- function(encoding) {
  measured <- measured_variables(encoding)
  numbers <- match(unlist(measured), variable_names(encoding))
  measured <- split(numbers, rep(seq_along(measured), lengths(measured)))
  by_term <- lapply(encoding$terms, function(some) sort.int(unique(unlist(measured[some]))))
  order <- max(lengths(by_term))
  padded <- vapply(by_term, function(some) c(some, numeric(order - length(some))), numeric(order))
  t(matrix(padded, order))[encoding$sources, , drop = FALSE]
}

# The prior; if Hierarchical, with what it must know of each column of a formula.
with_terms <- function(prior, encoding) {
  if (!identical(prior$name, "hierarchical") || is.null(encoding$formula)) {
    return(prior)
  }
  degrees <- pmax(vapply(encoding$formula$calls, polynomial_degree, 0), 1)
  by_term <- vapply(encoding$terms, function(some) sum(degrees[some]), 0, USE.NAMES = FALSE)
  list(
    name = prior$name, terms = encoding$sources, degrees = by_term[encoding$sources],
    needs = needed_variables(encoding)
  )
}

# A quotient counts as a product, and a function such as log() as a new variable.
polynomial_degree <- function(part) {
  if (length(names_in(part)) == 0 || !is.call(part)) {
    return(as.double(length(names_in(part))))
  }
  degrees <- function() vapply(as.list(part)[-1], polynomial_degree, 0)
  switch(function_name(part),
    `(` = , I = , scale = polynomial_degree(part[[2]]),
    `+` = , `-` = max(degrees()),
    `*` = , `/` = sum(degrees()),
    `^` = {
      power <- if (degrees()[2] == 0) tried_value(part[[3]], NULL, baseenv())
      if (isTRUE(power >= 1 & power %% 1 == 0)) degrees()[1] * power else 1
    },
    1
  )
}
