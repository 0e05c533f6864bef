# The variables of a formula from Python. They come as trees of plain data, never as R code:
# list("column", name), list("number", values), or an operation and the trees that it acts on.

# How many trees each operation takes. Each is the function of that name in R's base.
tree_operations <- list(
  `+` = 1:2, `-` = 1:2, `*` = 2, `/` = 2, `^` = 2, I = 1, sqrt = 1, log = 1:2, log1p = 1, exp = 1,
  abs = 1, `<` = 2, `<=` = 2, `>` = 2, `>=` = 2, `==` = 2, `!=` = 2
)

# `column` gives a column's numbers by its name.
tree_value <- function(tree, column = NULL) {
  name <- tree[[1]]
  if (name %in% c("number", "column")) {
    return(if (name == "number") as.double(tree[[2]]) else column(tree[[2]]))
  }
  if (!name %in% names(tree_operations)) {
    stop_input("A formula has an operation that this release does not know.")
  }
  # The caller names the row where a value does not exist.
  as.double(suppressWarnings(do.call(baseenv()[[name]], lapply(tree[-1], tree_value, column))))
}

# What scale() subtracts from x, and what it then divides by.
scale_constants <- function(x, center, scale) {
  scaled <- base::scale(x, center, scale)
  as.double(c(attr(scaled, "scaled:center") %||% 0, attr(scaled, "scaled:scale") %||% 1))
}

# The `columns` of poly, ns or bs, and the `settings` with all that they learnt from x. Given
# those, they learn nothing more.
basis_columns <- function(x, kind, settings) {
  settings <- lapply(settings, unlist)
  count <- settings[["df"]] %||% settings[["degree"]]
  if (is.null(settings$learnt) && isTRUE(count >= length(unique(x)))) {
    stop_input("it needs more than ", count, " different values, and has ", length(unique(x)), ".")
  }
  basis <- tryCatch(
    if (kind == "poly") polynomial_basis(x, settings) else spline_basis(x, kind, settings),
    error = function(error) {
      stop_input(conditionMessage(error), ". Try a smaller degree or df, or other knots.")
    }
  )
  list(columns = matrix(basis$columns, length(x)), settings = c(basis$settings, learnt = TRUE))
}

polynomial_basis <- function(x, settings) {
  degree <- settings[["degree"]] %||% 1
  coefs <- if (!is.null(settings$alpha)) settings[c("alpha", "norm2")]
  columns <- stats::poly(x, degree = degree, coefs = coefs, raw = isTRUE(settings$raw))
  fixed <- list(degree = degree, raw = isTRUE(settings$raw))
  list(columns = columns, settings = c(fixed, attr(columns, "coefs")))
}

# `count` quantiles of x, as R 4.2 places them, less those that tie with another or with an end.
# Later versions of R move such knots, and earlier ones fail on them.
spline_knots <- function(x, count, ends) {
  shares <- seq.int(0, 1, length.out = count + 2)[-c(1, count + 2)]
  knots <- stats::quantile(x[which(x >= min(ends) & x <= max(ends))], shares, names = FALSE)
  as.double(setdiff(knots, ends))
}

spline_basis <- function(x, kind, settings) {
  ends <- settings$Boundary.knots %||% range(x)
  degree <- if (kind == "bs") settings[["degree"]] %||% 3
  least <- degree %||% 1
  df <- settings[["df"]] %||% least
  if (least > min(df, 3)) stop("the degree must be at most 3, and at most df")
  if (length(unique(ends)) != 2) stop("it needs two different boundary knots")
  knots <- as.double(settings[["knots"]] %||% spline_knots(x, df - least, ends))
  if (kind == "bs" && any(knots <= min(ends) | knots >= max(ends))) {
    stop("its knots must lie between the boundary knots")
  }
  spline <- function(x) {
    if (kind == "ns") {
      return(splines::ns(x, knots = knots, Boundary.knots = ends))
    }
    # bs warns of every value beyond its ends. Like poly, it goes on there as a polynomial.
    suppressWarnings(splines::bs(x, knots = knots, degree = degree, Boundary.knots = ends))
  }
  columns <- spline(x)
  if (!is.null(settings$learnt)) {
    return(list(columns = columns, settings = settings[names(settings) != "learnt"]))
  }
  learnt <- list(knots = knots, Boundary.knots = ends, breaks = sort(unique(c(ends, knots))))
  learnt$degree <- degree
  learnt$taylor <- spline_pieces(spline, learnt$breaks, abs(diff(ends)), least)
  list(columns = columns, settings = learnt)
}
