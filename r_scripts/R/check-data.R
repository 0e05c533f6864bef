# What must hold of the numbers. It is checked only here, for Python, plasso() and direct callers.

is_within <- function(values, rule, is_open = isTRUE(rule$is_open), ends = rule$ends) {
  is_between <- is.finite(values) & values >= ends[1] & values <= ends[2]
  if (is_open) is_between & !values %in% ends else is_between
}

check_rows <- function(rows, p, takes_na = FALSE) {
  if (!is.matrix(rows$x) || !is.numeric(rows$x) || ncol(rows$x) != p) {
    stop_input("x, x_future and new rows must be numeric matrices, with the same columns.")
  }
  if (takes_na) rows$x[is.na(rows$x)] <- 0
  for (name in names(rows)[lengths(rows) > 0]) {
    values <- rows[[name]]
    if (!is.numeric(values) || NROW(values) != nrow(rows$x) || !is.finite(sum(values, 0))) {
      stop_input(name, " must hold finite numbers, for each row of x.")
    }
  }
}

# A comparison's split may vary as little as a fold. `ranges` needs only each column's extremes.
check_data <- function(rows, family, future = NULL, has_weights = TRUE, normalize_weights = FALSE,
                       penalty_weights = NULL, is_split = FALSE, ranges = rows$x,
                       takes_na = FALSE) {
  check_rows(rows, NCOL(rows$x), takes_na)
  if (length(future) > 0) check_rows(future, NCOL(rows$x), takes_na)
  rule <- family_named(family)$response
  check_observed(rows, family, has_weights, normalize_weights)
  if (!is_split) check_variation(rows, ranges, family_named(family))
  require_of_rows(
    is_within(rows$guess, rule, is_open = TRUE), rows$guess, NULL, "alpha0",
    paste("a guess at a mean lies strictly between", rule$ends[1], "and", rule$ends[2])
  )
  if (is.numeric(penalty_weights)) check_penalty_signs(penalty_weights)
  if (!is.null(rows$clusters) && is_constant(rows$clusters[rows$weights > 0])) {
    stop_input("clusters is the same in every row of positive weight. It needs two values or more.")
  }
}

check_penalty_signs <- function(weights) {
  j <- match(TRUE, is.na(weights) | weights < 0)
  if (!is.na(j)) {
    stop_input(
      "penalty_weights is ", weights[j], " for {columns}, but a weight must be 0 or more.",
      columns = j
    )
  }
}

# y and its weights, whether they are to be fitted or scored.
check_observed <- function(rows, family, has_weights = TRUE, normalize_weights = FALSE) {
  family <- family_named(family)
  rule <- family$response
  if (!all(is_within(c(min(rows$y), max(rows$y)), rule))) {
    require_of_rows(is_within(rows$y, rule), rows$y, NULL, "y", rule$requirement)
  }
  if (family$is_count) {
    requirement <- "a count is a whole number. For rates, pass counts and offset=log(exposure)"
    require_of_rows(rows$y == floor(rows$y), rows$y, NULL, "y", requirement)
  }
  require_of_rows(rows$weights >= 0, rows$weights, NULL, "{weights}", "a weight cannot be negative")
  if (max(rows$weights) == 0) stop_input("{weights} is zero for every row.")
  if (family$is_binary && has_proportions(rows$y)) {
    if (isTRUE(normalize_weights)) {
      stop_input("normalize_weights has no meaning for proportions: trials are counts.")
    }
    if (!has_weights) {
      warn_plasso(
        "trials", "y holds proportions, but {weights} gives no trial counts: each counts once."
      )
    }
  }
}

check_variation <- function(rows, x, family) {
  y <- rows$y[rows$weights > 0]
  among <- if (length(y) < length(rows$y)) " of positive weight"
  if (length(y) < 2) stop_input("A fit needs at least 2 rows, and there is only 1 sample.")
  if (is_constant(y) && (is.null(rows$offset) || y[1] %in% c(0, family$edges))) {
    fault <- if (family$is_binary && y[1] %in% 0:1) {
      class <- if (y[1] == 1) "{event}" else "{non_event}"
      paste0("has only one class, ", class, ",")
    } else {
      paste("is constant,", y[1])
    }
    stop_input("y ", fault, " in every row", among, ", so there is nothing to fit.")
  }
  # Squares that underflow would pass for constant. Only numbers below 1e-80 can differ so little.
  for (j in which(abs(colMeans(x)) < 1e-80)) {
    spread <- diff(as.double(range(x[, j])))
    if (spread > 0 && spread < 1e-100) {
      stop_input("{x} {columns} varies by less than 1e-100. Rescale it.", columns = j)
    }
  }
}

check_counts <- function(counts, side, labels = NULL, name = c("y's successes", "y's failures")) {
  requirement <- "two columns count the successes and the failures, in whole numbers from 0"
  require_of_rows(counts >= 0 & counts == round(counts), counts, labels, name[side], requirement)
}

check_reference <- function(answer, family, labels = NULL, name = "reference's") {
  rule <- family_named(family)$response
  require_of_rows(
    is_within(answer$mean, rule), answer$mean, labels, paste(name, "mean"),
    paste("the", family, "family has no such mean. Give means on the scale of y")
  )
  if (!is.null(answer$variance) && !family_named(family)$is_linear) {
    stop_input("reference's variances have no meaning for the ", family, " family.")
  }
  check_variances(answer$variance, length(answer$mean), labels, paste(name, "variance"))
}

check_variances <- function(values, sizes, labels = NULL, name = "variance") {
  if (!length(values) %in% c(0, sizes)) stop_input(name, " needs a value for each row.")
  requirement <- "a variance must be positive and finite"
  require_of_rows(is.finite(values) & values > 0, values, labels, name, requirement)
}
