# Where a selected model has seen its variables, and warnings about new rows that are elsewhere.
# Python's _inputs/ranges.py has the same rules.

# By name, for the numeric variables that were `measured` at the positions `counted`: their least
# and greatest values; or the part of that range which the `future` design points reach.
variable_ranges <- function(measured, counted, encoding, future) {
  is_number <- function(values) (is.numeric(values) || is.logical(values)) && is.null(dim(values))
  measured <- Filter(is_number, measured[intersect(variable_names(encoding), names(measured))])
  design <- if (!is.null(future)) measured_in(encoding, future, names(measured), "x_future")
  Filter(length, Map(function(values, name) {
    if (all(is.na(values[counted]))) {
      return(NULL)
    }
    ends <- as.double(range(values[counted], na.rm = TRUE))
    if (all(is.na(design[[name]]))) {
      return(ends)
    }
    pmin(pmax(range(design[[name]], na.rm = TRUE), ends[1]), ends[2])
  }, measured, names(measured)))
}

# The values of the measured `variables` in new rows, by name.
measured_in <- function(encoding, newdata, variables, name) {
  values <- if (is.null(encoding$formula)) {
    positions <- match(variables, encoding$labels)
    new_variables(encoding, newdata, name, positions)$variables[positions]
  } else {
    lapply(variables, named_column, table_variables(newdata, name), name)
  }
  stats::setNames(values, variables)
}

# `rows` has the `labels` of `newdata`, and the matrix `x` of those that `is_complete` marks.
warn_of_new_rows <- function(fit, newdata, rows) {
  encoding <- fit$layout$encoding
  ranges <- fit$layout$ranges
  if (is.null(ranges)) {
    # Release 0.4.0 saved only the ranges of its curves.
    for (spline in splines_in(fit)) {
      name <- encoding$names[spline$column]
      warn_if_far(rows$x[, spline$column], spline$ends, name, rows$labels[rows$is_complete])
    }
  }
  if (is.null(ranges) && is.null(encoding$missing)) {
    return(invisible())
  }
  variables <- unique(unlist(measured_variables(encoding)[used_variables(fit)]))
  variables <- intersect(variables, encoding$formula$columns %||% encoding$labels)
  measured <- measured_in(encoding, newdata, variables, "newdata")
  for (name in intersect(variables, names(ranges))) {
    values <- measured[[name]]
    if (is.numeric(values)) warn_if_far(values, ranges[[name]], name, rows$labels)
  }
  # A tick box has one value or a blank, so there a blank is an answer.
  is_tick_box <- vapply(variables, function(name) {
    levels <- encoding$levels[[match(name, encoding$labels)]]
    isTRUE(diff(ranges[[name]]) == 0) || identical(levels[-1], empty_level)
  }, TRUE)
  is_blank <- Reduce(`&`, lapply(measured, incomplete))
  if (!is.null(encoding$missing) && !all(is_tick_box) && any(is_blank)) {
    warn_plasso(
      "blank_row", "Row ", quoted(rows$labels[is_blank][1]), " has none of the model's variables, ",
      "so its prediction is only an average."
    )
  }
}

# Outside the range by more than a quarter of it.
warn_if_far <- function(values, ends, name, labels) {
  first <- which(abs(values - mean(ends)) > 0.75 * diff(ends))[1]
  if (!is.na(first)) {
    warn_plasso(
      "far", quoted(name), " is ", signif(values[first], 6), " in row ", quoted(labels[first]),
      ", far outside the ", paste(signif(ends, 6), collapse = " to "), " that the model was ",
      "fitted on. Its effect there is a guess."
    )
  }
}
