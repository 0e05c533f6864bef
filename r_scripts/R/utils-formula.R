# The variables of a formula from Python. They come as trees of plain data, never as R code:
# list("column", name), list("number", values), or an operation and the trees that it acts on.

# `column` gives a column's numbers by its name.
tree_value <- function(tree, column = NULL) {
  operation <- switch(tree[[1]],
    number = return(as.double(tree[[2]])),
    column = return(column(tree[[2]])),
    `+` = `+`, `-` = `-`, `*` = `*`, `/` = `/`, `^` = `^`, I = identity, sqrt = sqrt, log = log,
    stop_input("A formula has an operation that this release does not know.")
  )
  # The caller names the row where a value does not exist.
  suppressWarnings(do.call(operation, lapply(tree[-1], tree_value, column)))
}

# The `columns` of poly(x) or ns(x), and the `settings` with all that they learnt from x. Given
# those, they learn nothing more.
basis_columns <- function(x, kind, settings) {
  settings <- lapply(settings, unlist)
  count <- settings[["degree"]] %||% settings[["df"]]
  if (is.null(settings$learnt) && isTRUE(count >= length(unique(x)))) {
    stop_input("it needs more than ", count, " different values, and has ", length(unique(x)), ".")
  }
  made <- tryCatch(
    if (kind == "poly") polynomial_basis(x, settings) else spline_basis(x, settings),
    error = function(error) {
      stop_input(conditionMessage(error), ". Try a smaller degree or df, or other knots.")
    }
  )
  list(columns = matrix(made$columns, length(x)), settings = c(made$settings, learnt = TRUE))
}

polynomial_basis <- function(x, settings) {
  degree <- settings[["degree"]] %||% 1
  coefs <- if (!is.null(settings$alpha)) settings[c("alpha", "norm2")]
  columns <- stats::poly(x, degree = degree, coefs = coefs, raw = isTRUE(settings$raw))
  fixed <- list(degree = degree, raw = isTRUE(settings$raw))
  list(columns = columns, settings = c(fixed, attr(columns, "coefs")))
}

spline_basis <- function(x, settings) {
  ends <- settings$Boundary.knots %||% range(x)
  spline <- function(x, ...) splines::ns(x, ..., Boundary.knots = ends)
  columns <- spline(x, df = settings[["df"]], knots = settings[["knots"]])
  knots <- unname(attr(columns, "knots"))
  if (!is.null(settings$learnt)) {
    return(list(columns = columns, settings = settings[names(settings) != "learnt"]))
  }
  # For where there is no R: each piece as a polynomial about its left end, found from four points.
  breaks <- sort(unique(c(ends, knots)))
  widths <- c(-abs(diff(ends)), diff(breaks), abs(diff(ends)))
  taylor <- vapply(seq_along(widths), function(piece) {
    powers <- if (piece %in% c(1, length(widths))) 0:1 else 0:3
    shares <- (powers + 0.5) / length(powers)
    values <- spline(breaks[max(piece - 1, 1)] + widths[piece] * shares, knots = knots)
    found <- solve(outer(shares, powers, `^`), unclass(values)) / widths[piece]^powers
    rbind(found, matrix(0, 4 - length(powers), ncol(columns)))
  }, matrix(0, 4, ncol(columns)))
  learnt <- list(knots = as.double(knots), Boundary.knots = ends, breaks = breaks)
  list(columns = columns, settings = c(learnt, list(taylor = c(aperm(taylor, c(3, 1, 2))))))
}
