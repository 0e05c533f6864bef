# The response, and the other vectors that go with each row. `rows` holds the rows' labels.

check_length <- function(values, rows, place, width = 1) {
  if (NROW(values) != length(rows)) {
    stop_input(place, " has ", NROW(values), " values, but there are ", length(rows), " rows.")
  }
  if (NCOL(values) != width) stop_input(place, " has ", NCOL(values), " columns, not ", width, ".")
  values
}

check_complete <- function(values, rows, place) {
  if (length(missing <- which(is.na(values))) > 0) {
    stop_input(
      place, " has a missing value in row ", quoted(rows[(missing[1] - 1) %% length(rows) + 1]),
      if (length(missing) > 1) paste(", and", length(missing) - 1, "more"),
      ". Drop or fill those rows first. When you fit a formula, na.action = na.omit drops them."
    )
  }
}

require_of_rows <- function(holds, values, rows, place, rule) {
  if (!all(holds)) {
    first <- which(!holds)[1]
    row <- rows[(first - 1) %% length(rows) + 1]
    stop_input(place, " is ", quoted(values[first]), " in row ", quoted(row), ", but ", rule, ".")
  }
}

check_real <- function(values, place) {
  if (!(is.numeric(values) || is.logical(values)) || inherits(values, "integer64")) {
    stop_input(place, " must hold real numbers, but is of class ", class(values)[1], ".")
  }
}

finite_numbers <- function(values, rows, place, width = 1) {
  check_real(values, place)
  check_complete(check_length(values, rows, place, width), rows, place)
  values <- as.double(values)
  rule <- "values must be finite and at most 1e100 in size"
  require_of_rows(abs(values) <= 1e100, values, rows, place, rule)
  values
}

row_weights <- function(weights, rows) {
  if (!is.null(weights)) {
    weights <- finite_numbers(weights, rows, "weights")
    require_of_rows(weights >= 0, weights, rows, "weights", "a weight cannot be negative")
    if (all(weights == 0)) stop_input("weights is zero for every row.")
  }
  weights
}

# The sum of a formula's offsets and the argument's.
total_offset <- function(table, offset, name = "offset") {
  parts <- c(table$offsets, if (!is.null(offset)) list(offset))
  Reduce(`+`, lapply(parts, finite_numbers, table$rows, name))
}

# As in glm(), a binomial response may be two columns: the successes and the failures.
with_trials <- function(y, weights, family) {
  if (inherits(y, "Surv")) stop_input("Survival responses are not supported.")
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  if (family != "binomial" || NCOL(y) != 2) {
    return(list(y = y, weights = weights))
  }
  if (!is.null(weights)) stop_input("A response of two columns gives the trials, so no weights.")
  if (any(y < 0, na.rm = TRUE)) stop_input("Counts of successes and failures cannot be negative.")
  trials <- y[, 1] + y[, 2]
  list(y = ifelse(trials > 0, y[, 1] / trials, 0), weights = trials)
}

# The two labels, the event last; or NULL for 0 and 1, and for proportions.
learn_classes <- function(y, event, rows) {
  check_complete(check_length(y, rows, "y"), rows, "y")
  labels <- if (is.factor(y)) levels(droplevels(y)) else sort(unique(c(y)), method = "radix")
  if (length(labels) == 1) {
    stop_input("y has only one class, ", quoted(labels), ", so there is nothing to fit.")
  }
  if (is.numeric(labels) && (length(labels) > 2 || any(labels > 0 & labels < 1))) {
    if (!is.null(event)) stop_input("event has no meaning when y holds proportions.")
    return(NULL)
  }
  if (length(labels) > 2) {
    stop_input("A binomial y needs two classes, but it has ", length(labels), ": ", quoted(labels))
  }
  if (!is.null(event) && !isTRUE(event %in% labels)) {
    stop_input("event is ", quoted(event), ", but y's classes are ", quoted(labels), ".")
  }
  if (isTRUE(event == labels[1])) rev(labels) else labels
}

encode_response <- function(y, family, classes, rows) {
  if (!is.null(classes) && !(!is.character(classes) && all(classes == 0:1))) {
    check_complete(check_length(y, rows, "y"), rows, "y")
    codes <- match(y, classes) - 1
    require_of_rows(!is.na(codes), y, rows, "y", paste("the fit's classes are", quoted(classes)))
    return(codes)
  }
  y <- finite_numbers(y, rows, "y")
  insist <- function(holds, rule) require_of_rows(holds, y, rows, "y", rule)
  switch(family,
    binomial = insist(y >= 0 & y <= 1, "a binomial y must be two labels, or proportions"),
    poisson = ,
    negbin = insist(y >= 0 & y == round(y), "a count is a whole number, 0 or more"),
    gamma = insist(y > 0, "a Gamma response must be positive")
  )
  y
}

check_informative <- function(rows, family, normalize_weights) {
  y <- rows$y[(rows$weights %||% 1) > 0]
  is_edge <- y[1] == 0 || (family == "binomial" && y[1] == 1)
  if (length(y) < 2 || (is_constant(y) && (is.null(rows$offset) || is_edge))) {
    stop_input("y is the same in every row of positive weight, so there is nothing to fit.")
  }
  if (family == "binomial" && any(y > 0 & y < 1)) {
    if (normalize_weights) {
      stop_input("normalize_weights has no meaning for proportions: trials are counts.")
    }
    if (is.null(rows$weights)) warn_of_no_trials()
  }
}
