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

# New rows as a table, with only the variables at `needed`. The others may be absent.
new_variables <- function(encoding, x, name, needed = seq_along(encoding$labels)) {
  table <- table_variables(x, name)
  variables <- vector("list", length(encoding$labels))
  if (!is.null(encoding$formula)) {
    calls <- encoding$formula$calls[needed]
    variables[needed] <- lapply(calls, formula_value, encoding, table, name)
    for (j in if (!is.null(encoding$missing)) needed) {
      part <- encoding$formula$calls[[j]]
      inputs <- table$variables[columns_in(part, encoding)]
      check_defined(variables[[j]], part, inputs, encoding$labels[j], table$rows)
    }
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

# With `impute`, the encoding has the share of each measured variable that is `missing`.
learn_encoding <- function(table, impute = FALSE) {
  labels <- names(table$variables)
  if (length(labels) == 0) stop_input("There are no predictors.")
  lacking <- which(vapply(table$variables, anyNA, TRUE))
  is_missing <- matrix(FALSE, length(table$rows), length(labels))
  is_missing[, lacking] <- vapply(table$variables[lacking], incomplete, logical(nrow(is_missing)))
  places <- column_place("x", labels)
  for (j in lacking) {
    if (!impute) check_complete(table$variables[[j]], table$rows, places[j], is_missing)
    if (all(is_missing[, j])) stop_input(places[j], " has no values. Drop it.")
  }
  levels <- Map(function(variable, place) {
    levels <- variable_levels(variable, place)
    if (!is.null(levels)) union(levels, if (anyNA(variable)) empty_level)
  }, table$variables, places)
  parts <- lapply(table$variables, function(variable) {
    if (NCOL(variable) > 1) colnames(variable) %||% seq_len(ncol(variable))
  })
  encoding <- make_encoding(
    labels, levels, table$has_names, table$terms, parts, table$formula, table$baselines
  )
  if (impute) encoding$missing <- missing_shares(is_missing, encoding)
  encoding
}

# The level of a category's missing values.
empty_level <- "(empty)"

# `levels` has a categorical variable's, baseline first, and `parts` the columns of one that is a
# matrix. `baselines` marks, in each term, the variables whose baseline has a column too. Adds each
# column's name, its term in `sources`, and `groups` for plasso_fit().
make_encoding <- function(labels, levels, has_names, terms, parts = list(NULL), formula = NULL,
                          baselines = NULL) {
  names_by_variable <- Map(function(label, levels, parts) {
    if (is.null(levels)) paste0(label, parts) else paste0(label, "[", dummy_levels(levels), "]")
  }, labels, levels, parts)
  by_term <- Map(function(members, kept) {
    member_names <- names_by_variable[members]
    member_names[kept] <- lapply(members[kept], function(k) {
      paste0(labels[k], "[", levels[[k]] %||% c("False", "True"), "]")
    })
    Reduce(function(a, b) c(outer(a, b, paste, sep = ":")), member_names)
  }, terms, baselines %||% list(FALSE))
  names <- unlist(by_term, use.names = FALSE)
  all_names <- c("(Intercept)", names)
  if (anyDuplicated(all_names)) {
    stop_input("x would give two coefficients the name ", quoted(all_names[duplicated(all_names)]))
  }
  sources <- rep(seq_along(terms), lengths(by_term))
  is_dummy <- vapply(terms, function(term) length(term) == 1 && !is.null(levels[[term]]), TRUE)
  list(
    labels = labels, levels = unname(levels), has_names = has_names, terms = terms,
    baselines = baselines, formula = formula, widths = lengths(names_by_variable), names = names,
    sources = sources, is_dummy = is_dummy,
    groups = ifelse(unname(is_dummy)[sources], sources, -seq_along(sources))
  )
}

# A lone level keeps its column, so that it is reported as constant and not lost.
dummy_levels <- function(levels) if (length(levels) > 1) levels[-1] else levels

# The levels in use, or NULL for numbers. Text is sorted by code point, whatever the locale.
variable_levels <- function(variable, place) {
  if (!is.factor(variable) && !is.character(variable)) {
    return(NULL)
  }
  if (is.factor(variable)) {
    check_contrasts(variable, place)
    return(levels(droplevels(variable)))
  }
  levels <- sort(unique(enc2utf8(variable)), method = "radix")
  check_categorical(levels, sum(!is.na(variable)), place)
  levels
}

check_contrasts <- function(variable, place) {
  is_set <- !is.null(attr(variable, "contrasts"))
  is_usual <- isTRUE(getOption("contrasts")[1] == "contr.treatment") || is.ordered(variable)
  if (nlevels(variable) < 2 || (is_usual && !is_set)) {
    return(invisible())
  }
  why <- "but a factor always gets a dummy for each level but the first."
  if (!is_set) {
    warn_plasso("contrasts", "options(contrasts) is set, ", why)
  } else if (!identical(c(stats::contrasts(variable)), c(diag(nlevels(variable))[, -1]))) {
    stop_input(
      place, " has contrasts of its own, ", why, " Remove them, or pass the columns of ",
      "model.matrix(). relevel() chooses the baseline."
    )
  }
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
    if (is.null(encoding$missing) || !anyNA(variable)) {
      return(variable_columns(variable, levels, width, table$rows, place))
    }
    seen <- !incomplete(check_length(variable, table$rows, place, NCOL(variable)))
    blank <- if (empty_level %in% levels) dummy_levels(levels) == empty_level else NA
    block <- matrix(as.double(blank), n, width, byrow = TRUE)
    if (any(seen)) {
      variable <- rows_at(variable, seen)
      block[seen, ] <- variable_columns(variable, levels, width, table$rows[seen], place)
    }
    block
  }, table$variables, encoding$levels, encoding$widths, column_place(name, encoding$labels))
  # Each column of `a` times each column of `b`.
  product <- function(a, b) unlist(lapply(data.frame(matrix(b, n)), `*`, a), use.names = FALSE)
  columns <- Map(function(members, kept) {
    factors <- blocks[members]
    factors[kept] <- lapply(factors[kept], function(block) c(1 - rowSums(matrix(block, n)), block))
    Reduce(product, factors)
  }, encoding$terms, encoding$baselines %||% list(FALSE))
  x <- matrix(unlist(columns, use.names = FALSE), n)
  with_derived_columns(x, encoding$curves)
}

variable_columns <- function(variable, levels, width, rows, place) {
  if (is.null(levels)) {
    return(finite_numbers(variable, rows, place, width))
  }
  outer(level_codes(variable, levels, rows, place), match(dummy_levels(levels), levels), "==") + 0
}

# A file's other rows decide whether 2 comes as a number or as text, so its type must not matter.
level_codes <- function(variable, levels, rows, place) {
  check_complete(check_length(variable, rows, place), rows, place)
  codes <- match(if (is.character(levels)) as.character(variable) else variable, levels)
  meanings <- if (anyNA(codes)) level_meaning(levels)
  for (first in which(is.na(codes) & !duplicated(variable))) {
    value <- as.vector(variable[first])
    near <- which(meanings == level_meaning(value))
    # A number cannot keep the zeros of 007.
    spelled <- if (is.character(value)) levels[near] else sub("^0+([0-9]+)$", "\\1", levels[near])
    if (length(near) != 1 || !is_plain_level(value) || !is_plain_level(spelled)) {
      advice <- if (is.character(value)) ", spell it so." else ", read the column as text."
      stop_input(
        place, " has the level ", quoted(variable[first]), " in row ", quoted(rows[first]),
        ", which the fit never saw. It knows ", quoted(levels), ".",
        if (length(near)) paste0(" If it means ", quoted(levels[near]), advice)
      )
    }
    codes[variable == value] <- near
  }
  codes
}

# What is left of values without their type, their spacing and their letter case.
level_meaning <- function(values) {
  text <- tolower(gsub("\\s+", " ", trimws(enc2utf8(as.character(values)))))
  numbers <- suppressWarnings(as.numeric(if (is.character(values)) text else values))
  numbers[text %in% c("true", "false")] <- text[text %in% c("true", "false")] == "true"
  # In single precision, 0.10000000149 stands for 0.1.
  single <- readBin(writeBin(numbers, raw(), size = 4), "double", length(numbers), size = 4)
  numbers <- ifelse(single == numbers & numbers %% 1 != 0, signif(numbers, 7), numbers)
  ifelse(is.na(numbers) | abs(numbers) >= 1e15, text, sprintf("%.15g", numbers + 0))
}

# As a program writes a value. 01, 1.10 and 1e3 may be other labels than 1, 1.1 and 1000.
is_plain_level <- function(value) {
  grepl("^(true|false|-?(0|[1-9][0-9]*)(\\.0|\\.[0-9]*[1-9])?(e[-+][0-9]+)?)$", tolower(value))
}
