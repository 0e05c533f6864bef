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

# `is_missing` has a column for each of the encoding's own variables. A measured one's share comes
# from the one that lacks least, of those that it is in.
missing_shares <- function(is_missing, encoding) {
  measured <- measured_variables(encoding)
  shares <- rep(colMeans(is_missing), lengths(measured))
  vapply(split(shares, factor(unlist(measured), variable_names(encoding))), min, 0)
}

# For each coefficient of a category's level, the level that it is compared with; or NULL.
baseline_levels <- function(encoding) {
  by_term <- vapply(encoding$terms, function(members) {
    levels <- if (length(members) == 1) encoding$levels[[members]]
    if (length(levels) > 1) as.character(levels[1]) else NA_character_
  }, "", USE.NAMES = FALSE)
  if (!all(is.na(by_term))) stats::setNames(by_term[encoding$sources], encoding$names)
}

filled_line <- function(shares) {
  shares <- shares[which(shares > 0)]
  if (length(shares) > 0) {
    words <- sprintf("%s %.2g%%", encodeString(names(shares)), 100 * shares)
    paste0("Missing, and filled: ", toString(words), ".")
  }
}

# The columns of the `derived` terms follow the others, and belong to the terms of their sources.
# An encoding keeps those terms as its `curves`.
with_derived_names <- function(encoding, derived) {
  if (length(derived) == 0) {
    return(encoding)
  }
  added <- unlist(lapply(derived, function(term) {
    kind_of(term)$names(term, encoding$names[term$column])
  }))
  if (any(added %in% encoding$names)) {
    stop_input("x would give two coefficients the name ", quoted(intersect(added, encoding$names)))
  }
  encoding$names <- c(encoding$names, added)
  encoding$sources <- c(encoding$sources, encoding$sources[derived_sources(derived)])
  c(encoding, list(curves = derived))
}

# The derived terms of this `kind` that have a coefficient other than 0, each with the `places` of
# its source and then of its own columns.
derived_in <- function(fit, kind, coef = fit$state$coef) {
  terms <- fit$layout$encoding$curves
  widths <- derived_widths(terms)
  ends <- length(coef) - 1 - sum(widths) + cumsum(widths)
  terms <- Map(function(term, width, end) {
    c(term, list(places = c(term$column, end - width + seq_len(width))))
  }, terms, widths, ends)
  Filter(function(term) {
    (term[["kind"]] %||% "spline") == kind && any(coef[term$places[-1] + 1] != 0)
  }, terms)
}

splines_in <- function(fit, coef = fit$state$coef) derived_in(fit, "spline", coef)

# A row for each column of the design: the numbers of its variables, padded with 0.
needed_variables <- function(encoding) {
  measured <- measured_variables(encoding)
  numbers <- match(unlist(measured), variable_names(encoding))
  measured <- split(numbers, rep(seq_along(measured), lengths(measured)))
  by_term <- lapply(encoding$terms, function(term) sort.int(unique(unlist(measured[term]))))
  order <- max(lengths(by_term))
  padded <- vapply(by_term, function(term) c(term, numeric(order - length(term))), numeric(order))
  t(matrix(padded, order))[encoding$sources, , drop = FALSE]
}

# The prior; if Hierarchical, with what it must know of each column of a formula.
with_terms <- function(prior, encoding) {
  if (!identical(prior$name, "hierarchical") || is.null(encoding$formula)) {
    return(prior)
  }
  degrees <- pmax(vapply(encoding$formula$calls, polynomial_degree, 0), 1)
  by_term <- vapply(encoding$terms, function(term) sum(degrees[term]), 0, USE.NAMES = FALSE)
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
