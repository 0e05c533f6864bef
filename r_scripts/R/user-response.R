# The response, and the other vectors that go with each row. `rows` holds the rows' labels.

check_length <- function(values, rows, place, width = 1) {
  if (NROW(values) != length(rows)) {
    stop_input(place, " has ", NROW(values), " values, but there are ", length(rows), " rows.")
  }
  if (NCOL(values) != width) stop_input(place, " has ", NCOL(values), " columns, not ", width, ".")
  values
}

incomplete <- function(values) rowSums(as.matrix(is.na(values))) > 0

# For a predictor, `of_all` marks the missing values of them all.
check_complete <- function(values, rows, place, of_all = NULL) {
  missing <- which(is.na(values))
  if (length(missing) > 0) {
    stop_input(
      place, " has a missing value in row ", quoted(rows[(missing[1] - 1) %% length(rows) + 1]),
      if (length(missing) > 1) paste(", and", length(missing) - 1, "more"),
      ". Drop or fill those rows first. When you fit a formula, na.action = na.omit drops them.",
      if (!is.null(of_all)) {
        paste0(
          " Dropping every incomplete row would lose ", sum(rowSums(of_all) > 0), " of ",
          length(rows), ". select_variables() keeps them, with impute = TRUE."
        )
      }
    )
  }
}

# The rows that `impute` drops.
no_response <- function(y, rows) {
  dropped <- which(incomplete(check_length(y, rows, "y", NCOL(y))))
  if (length(dropped) == length(rows)) stop_input("y is missing in every row.")
  if (length(dropped) > 0) {
    warn_plasso(
      "dropped", "Dropped ", length(dropped), " of ", length(rows), " rows for having no ",
      "response, from row ", quoted(rows[dropped[1]]), "."
    )
  }
  dropped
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

numbers_or_null <- function(values, ...) if (!is.null(values)) finite_numbers(values, ...)

# The sum of a formula's offsets and the argument's.
total_offset <- function(table, offset, name = "offset") {
  parts <- c(table$offsets, if (!is.null(offset)) list(offset))
  Reduce(`+`, lapply(parts, finite_numbers, table$rows, name))
}

# As in glm(), a binomial response may be two columns: the successes and the failures.
with_trials <- function(y, weights, family, rows) {
  if (inherits(y, "Surv")) stop_input("Survival responses are not supported.")
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  if (!family_named(family)$is_binary || NCOL(y) != 2) {
    return(list(y = y, weights = weights))
  }
  if (!is.null(weights)) stop_input("A response of two columns gives the trials, so no weights.")
  for (side in 1:2) check_counts(finite_numbers(as.matrix(y)[, side], rows, "y"), side, rows)
  trials <- y[, 1] + y[, 2]
  list(y = ifelse(trials > 0, y[, 1] / trials, 0), weights = trials)
}

# The two labels, the event last; or NULL for 0 and 1, and for proportions.
learn_classes <- function(y, event, rows) {
  check_complete(check_length(y, rows, "y"), rows, "y")
  labels <- if (is.factor(y)) levels(droplevels(y)) else sort(unique(c(y)), method = "radix")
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

encode_response <- function(y, classes, rows) {
  if (is.null(classes) || (!is.character(classes) && all(classes == 0:1))) {
    return(finite_numbers(y, rows, "y"))
  }
  check_complete(check_length(y, rows, "y"), rows, "y")
  require_of_rows(y %in% classes, y, rows, "y", paste("the fit's classes are", quoted(classes)))
  match(y, classes) - 1
}

named_column <- function(label, table, name) {
  position <- which(names(table$variables) == label)
  if (length(position) != 1) {
    stop_input(name, " must have exactly one column named ", quoted(label), ".")
  }
  table$variables[[position]]
}

column_place <- function(name, labels) paste(name, "column", encodeString(labels, quote = "'"))
