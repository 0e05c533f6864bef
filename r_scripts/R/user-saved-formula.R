# A formula from a saved Python fit, which is plain data.

# An edited formula must not give other numbers. `columns` are the fit's.
check_saved_formula <- function(saved, columns) {
  check_saved_part(saved$response, c("value", "factor", "cbind"))
  lapply(saved$offsets, check_saved_part, "offset")
  for (part in saved$variables) {
    check_saved_part(part, c("value", "factor", "poly", "ns", "bs"))
    is_column <- part$kind %in% c("value", "factor") && part$trees[[1]][[1]] == "column"
    stopifnot(
      "its formula has unsound levels" =
        if (length(part$levels) > 0) is_column else part$kind != "factor",
      "its formula has unsound settings" =
        isTRUE(part$width == saved_width(part$kind, part$settings))
    )
  }
  members <- unlist(saved$terms, recursive = FALSE)
  stopifnot(
    "its formula has unsound terms" = all(
      vapply(members, is.integer, TRUE), setequal(unlist(members), seq_along(saved$variables) - 1),
      identical(lengths(saved$terms), lengths(saved$baselines)), lengths(saved$terms) > 0,
      vapply(unlist(saved$baselines, recursive = FALSE), is_flag, TRUE)
    ),
    "its formula has other columns than the fit" =
      setequal(unlist(lapply(c(saved$variables, saved$offsets), saved_columns)), columns)
  )
}

check_saved_part <- function(part, kinds) {
  is_sound <- function(tree) {
    is.list(tree) && is.character(tree[[1]]) && switch(tree[[1]],
      column = length(tree) == 2 && is.character(tree[[2]]),
      number = length(tree) == 2 && is.double(tree[[2]]),
      (length(tree) - 1) %in% tree_operations[[tree[[1]]]] && all(vapply(tree[-1], is_sound, TRUE))
    )
  }
  tree_count <- if (identical(part$kind, "cbind")) 2 else 1
  stopifnot(
    "its formula has an unknown kind" = is.character(part$kind) && part$kind %in% kinds,
    "its formula has an unknown operation" = all(vapply(part$trees, is_sound, TRUE)),
    length(part$trees) == tree_count, length(saved_columns(part)) > 0
  )
}

# The number of columns that the settings make, or NULL if they lack something that was learnt.
saved_width <- function(kind, settings) {
  if (kind %in% c("value", "factor")) {
    return(if (length(settings) == 0) 1)
  }
  basis <- lapply(settings, unlist)
  numbers <- unlist(settings[setdiff(names(basis), c("learnt", "raw"))], recursive = FALSE)
  stopifnot(isTRUE(basis$learnt), vapply(numbers, is.double, TRUE))
  if (kind == "poly") {
    alpha_count <- if (basis$raw) 0 else basis$degree
    norm_count <- if (basis$raw) 0 else basis$degree + 2
    is_whole <- all(
      length(basis$alpha) == alpha_count, length(basis$norm2) == norm_count, basis$norm2 > 0
    )
    return(if (is_whole && is_flag(basis$raw)) basis$degree)
  }
  is_whole <- setequal(basis$breaks, c(basis$knots, basis$Boundary.knots)) &&
    length(basis$Boundary.knots) == 2 && is.list(settings$knots)
  width_without_knots <- if (kind == "bs") basis$degree else 1
  if (is_whole) length(basis$knots) + width_without_knots
}

is_flag <- function(value) isTRUE(value) || isFALSE(value)

# The value of a saved formula's `part`. `column` finds a column of the table `name`.
saved_value <- function(part, column, name) {
  if (part$kind %in% c("value", "factor") && part$trees[[1]][[1]] == "column") {
    return(column(part$trees[[1]][[2]]))
  }
  values <- lapply(part$trees, tree_value, function(label) {
    check_real(column(label), column_place(name, label))
    as.double(column(label))
  })
  if (part$kind == "cbind") {
    return(do.call(cbind, values))
  }
  x <- values[[1]]
  if (!part$kind %in% c("poly", "ns", "bs")) {
    return(x)
  }
  columns <- matrix(NA_real_, length(x), part$width)
  if (any(is.finite(x))) {
    columns[is.finite(x), ] <- basis_columns(x[is.finite(x)], part$kind, part$settings)$columns
  }
  columns
}

saved_columns <- function(part) {
  leaves <- function(tree) {
    if (tree[[1]] == "column") tree[[2]] else unlist(lapply(Filter(is.list, tree), leaves))
  }
  unlist(lapply(part$trees, leaves))
}
