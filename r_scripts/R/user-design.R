# From a user's table or formula to the matrix that plasso_fit() sees, as Python encodes it.
#
# A table is a list of named `variables`, its `rows`' labels, and its `terms`: for each predictor,
# the variables that it multiplies. A formula's also has `y`, `offsets`, and the `formula`'s parts.

table_variables <- function(x, name) {
  if (inherits(x, "Matrix")) x <- as.matrix(x)
  if (!is.data.frame(x) && !is.matrix(x)) stop_input(name, " must be a data frame or a matrix.")
  if (is.character(x)) stop_input(name, " is a matrix of text. Pass the data frame instead.")
  if (nrow(x) == 0) stop_input(name, " is empty: it has no rows.")
  variables <- if (is.matrix(x)) lapply(seq_len(ncol(x)), function(j) x[, j]) else as.list(x)
  names(variables) <- colnames(x) %||% sprintf("x%d", seq_len(ncol(x)))
  list(
    variables = variables, rows = rownames(x) %||% seq_len(nrow(x)),
    has_names = !is.null(colnames(x)),
    terms = stats::setNames(as.list(seq_along(variables)), names(variables))
  )
}

formula_variables <- function(formula, data) {
  frame <- stats::model.frame(formula, data, na.action = stats::na.pass)
  terms <- attr(frame, "terms")
  if (attr(terms, "response") == 0 || attr(terms, "intercept") == 0) {
    stop_input("The formula needs a response, and the model always has an intercept.")
  }
  uses <- as.matrix(attr(terms, "factors"))
  used <- which(rowSums(uses) > 0)
  if (1 %in% used) stop_input("The response ", quoted(names(frame)[1]), " cannot be a predictor.")
  is_categorical <- vapply(frame[used], Negate(is.numeric), TRUE)
  if (any(uses[used[is_categorical], ] == 2)) {
    stop_input("An interaction with a factor needs its main effects too: write a * b, not a:b.")
  }
  members <- lapply(seq_len(ncol(uses) * (length(used) > 0)), function(j) which(uses[used, j] > 0))
  labels <- names(frame)[used]
  names(members) <- vapply(members, function(some) paste(labels[some], collapse = ":"), "")
  calls <- as.list(attr(terms, "predvars"))[-1]
  list(
    variables = as.list(frame[used]), rows = rownames(frame), has_names = TRUE, terms = members,
    y = frame[[1]], offsets = as.list(frame[attr(terms, "offset")]),
    formula = list(
      response = calls[[1]], calls = calls[used], offsets = calls[attr(terms, "offset")],
      scope = environment(terms),
      columns = if (is.null(data)) all.vars(terms) else names(data)
    )
  )
}

# New rows as a table, with only the variables at `needed`. The others may be absent.
new_variables <- function(encoding, x, name, needed = seq_along(encoding$labels)) {
  table <- table_variables(x, name)
  variables <- vector("list", length(encoding$labels))
  if (!is.null(encoding$formula)) {
    calls <- encoding$formula$calls[needed]
    variables[needed] <- lapply(calls, formula_value, encoding, table, name)
    table$offsets <- lapply(encoding$formula$offsets, formula_value, encoding, table, name)
  } else if (encoding$has_names && table$has_names) {
    variables[needed] <- lapply(encoding$labels[needed], named_column, table, name)
  } else if (ncol(x) == length(variables)) {
    variables[needed] <- table$variables[needed]
  } else {
    stop_input(name, " has ", ncol(x), " columns, but the fit has ", length(variables), ".")
  }
  table$variables <- variables
  table
}

named_column <- function(label, table, name) {
  found <- which(names(table$variables) == label)
  if (length(found) != 1) {
    stop_input(name, " must have exactly one column named ", quoted(label), ".")
  }
  table$variables[[found]]
}

# A column that is missing must not be found among the user's own objects instead.
formula_value <- function(call, encoding, table, name) {
  lapply(intersect(all.vars(call), encoding$formula$columns), named_column, table, name)
  eval(call, table$variables, encoding$formula$scope)
}

learn_encoding <- function(table) {
  labels <- names(table$variables)
  if (length(labels) == 0) stop_input("There are no predictors.")
  levels <- Map(variable_levels, table$variables, list(table$rows), column_place("x", labels))
  parts <- lapply(table$variables, function(variable) {
    if (NCOL(variable) > 1) colnames(variable) %||% seq_len(ncol(variable))
  })
  make_encoding(labels, levels, table$has_names, table$terms, parts, table$formula)
}

# `levels` has a categorical variable's, baseline first, and `parts` the columns of one that is a
# matrix. Adds each column's name, its term in `sources`, and `groups` for plasso_fit().
make_encoding <- function(labels, levels, has_names, terms, parts = list(NULL), formula = NULL) {
  own_names <- Map(function(label, levels, parts) {
    if (is.null(levels)) paste0(label, parts) else paste0(label, "[", dummy_levels(levels), "]")
  }, labels, levels, parts)
  by_term <- lapply(terms, function(members) {
    Reduce(function(a, b) c(outer(a, b, paste, sep = ":")), own_names[members])
  })
  names <- unlist(by_term, use.names = FALSE)
  if (anyDuplicated(all_names <- c("(Intercept)", names))) {
    stop_input("x would give two coefficients the name ", quoted(all_names[duplicated(all_names)]))
  }
  sources <- rep(seq_along(terms), lengths(by_term))
  is_dummy <- vapply(terms, function(some) length(some) == 1 && !is.null(levels[[some]]), TRUE)
  list(
    labels = labels, levels = unname(levels), has_names = has_names, terms = terms,
    formula = formula, widths = lengths(own_names), names = names, sources = sources,
    is_dummy = is_dummy, groups = ifelse(unname(is_dummy)[sources], sources, -seq_along(sources))
  )
}

# A lone level keeps its column, so that it is reported as constant and not lost.
dummy_levels <- function(levels) if (length(levels) > 1) levels[-1] else levels

column_place <- function(name, labels) paste(name, "column", encodeString(labels, quote = "'"))

# The levels in use, or NULL for numbers. Text is sorted by code point, whatever the locale.
variable_levels <- function(variable, rows, place) {
  if (!is.factor(variable) && !is.character(variable)) {
    return(NULL)
  }
  check_complete(variable, rows, place)
  if (is.factor(variable)) {
    return(levels(droplevels(variable)))
  }
  levels <- sort(unique(enc2utf8(variable)), method = "radix")
  check_categorical(levels, length(variable), place)
  levels
}

check_categorical <- function(levels, n, place) {
  hint <- " If it really is categorical, make it a factor."
  numbers <- suppressWarnings(as.numeric(levels))
  count <- length(levels)
  if (sum(!is.na(numbers)) > max(10, count / 2) && !isTRUE(all(numbers %% 1 == 0))) {
    stray <- if (anyNA(numbers)) paste(", but it has", quoted(levels[is.na(numbers)]))
    stop_input(place, " is numbers stored as text", stray, ".", hint)
  }
  if (count >= 8 && count > n * (if (count < 50) 0.8 else 0.5)) {
    stop_input(
      place, " looks like an identifier: ", count, " different texts in ", n, " rows. Drop it.",
      hint
    )
  }
}

# The columns of a term are zeros if one of its variables is left out of the table.
encode <- function(encoding, table, name) {
  n <- length(table$rows)
  blocks <- Map(function(variable, levels, width, place) {
    if (is.null(variable)) {
      return(matrix(0, n, width))
    }
    if (is.null(levels)) {
      return(finite_numbers(variable, table$rows, place, width))
    }
    codes <- level_codes(variable, levels, table$rows, place)
    outer(codes, match(dummy_levels(levels), levels), "==") + 0
  }, table$variables, encoding$levels, encoding$widths, column_place(name, encoding$labels))
  # Each column of `a` times each column of `b`.
  product <- function(a, b) unlist(lapply(data.frame(matrix(b, n)), `*`, a), use.names = FALSE)
  columns <- lapply(encoding$terms, function(members) Reduce(product, blocks[members]))
  matrix(unlist(columns, use.names = FALSE), n)
}

level_codes <- function(variable, levels, rows, place) {
  check_complete(check_length(variable, rows, place), rows, place)
  codes <- match(if (is.character(levels)) as.character(variable) else variable, levels)
  if (anyNA(codes)) {
    first <- which(is.na(codes))[1]
    stop_input(
      place, " has the level ", quoted(variable[first]), " in row ", quoted(rows[first]),
      ", which the fit never saw. It knows ", quoted(levels), "."
    )
  }
  codes
}
