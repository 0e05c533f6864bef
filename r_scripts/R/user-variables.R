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

# The curves' columns follow the others, and belong to the terms of their lines.
with_curve_names <- function(encoding, curves) {
  lines <- curve_lines(curves) %||% return(encoding)
  added <- paste0("curve(", encoding$names[lines], ")", sequence(rle(lines)$lengths))
  if (any(added %in% encoding$names)) {
    stop_input("x would give two coefficients the name ", quoted(intersect(added, encoding$names)))
  }
  encoding$names <- c(encoding$names, added)
  encoding$sources <- c(encoding$sources, encoding$sources[lines])
  c(encoding, list(curves = curves))
}

# The curves that have a coefficient other than 0, each with the `places` of its line and columns.
curves_in <- function(fit, coef = fit$state$coef) {
  curves <- fit$layout$encoding$curves
  lines <- curve_lines(curves)
  places <- length(coef) - 1 - length(lines) + seq_along(lines)
  lapply(Filter(function(one) one$column %in% lines[coef[places + 1] != 0], curves), function(one) {
    c(one, list(places = c(one$column, places[lines == one$column])))
  })
}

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
