# The calls in R's own formulas, made safe for new rows: a row's value must come from that row
# alone. Any function may stand in a formula, so each call is tried, and not judged by its name.

# The objects that a call names. What follows a $ is not one of them.
names_in <- function(part) {
  if (!is.call(part)) {
    return(if (is.name(part)) as.character(part))
  }
  unlist(lapply(if (identical(part[[1]], quote(`$`))) part[2] else part[-1], names_in))
}

function_name <- function(part) if (is.call(part)) sub(".*::", "", deparse1(part[[1]])) else ""

functions_in <- function(part) {
  if (is.call(part)) c(function_name(part), unlist(lapply(as.list(part)[-1], functions_in)))
}

# NULL if it fails.
tried_value <- function(part, columns, scope) {
  tryCatch(suppressWarnings(eval(part, columns, scope)), error = function(error) NULL)
}

# Types may differ: ifelse() of one missing value is logical.
same_values <- function(a, b) {
  plain <- if (is.numeric(a) || is.numeric(b)) as.double else as.character
  isTRUE(suppressWarnings(all.equal(plain(a), plain(b))))
}

rows_at <- function(values, kept) {
  if (length(dim(values)) == 2) values[kept, , drop = FALSE] else values[kept]
}

# Whether some of the n rows get the same values alone as among the others: each half, a few single
# rows, and those with the extremes and missing values. A call that fails gives no wrong number.
is_row_wise <- function(part, columns, scope, n) {
  whole <- tried_value(part, columns, scope)
  if (is.null(whole)) {
    return(TRUE)
  }
  unusual_rows <- lapply(Filter(is.atomic, c(columns, list(whole))), function(values) {
    values <- values[seq_len(n)]
    extremes <- if (is.numeric(values)) c(which.min(values), which.max(values))
    c(match(TRUE, is.na(values), 1), extremes)
  })
  singles <- unique(c(round(seq(1, n, length.out = 5)), unlist(unusual_rows)))
  is_same_alone <- function(kept) {
    alone <- tried_value(part, lapply(columns, rows_at, kept), scope)
    is.null(alone) || same_values(alone, rows_at(whole, kept))
  }
  halves <- list(1:ceiling(n / 2), ceiling(n / 2):n)
  NROW(whole) == n && all(vapply(c(singles, halves), is_same_alone, TRUE))
}

# The call with its summaries of the n rows, such as mean(age), as numbers.
with_summaries <- function(part, columns, scope, n) {
  value <- if (is.call(part)) tried_value(part, columns, scope)
  if (is.null(value) || !is.atomic(value)) {
    return(part)
  }
  if (NROW(value) != n) {
    return(value)
  }
  part <- stats::makepredictcall(value, part)
  as.call(c(part[[1]], lapply(as.list(part)[-1], with_summaries, columns, scope, n)))
}

# The call with all that it takes from the training rows and the user's constants. If it still needs
# other rows, it is marked, and only new rows are refused: the fit itself is sound.
learnt_call <- function(part, data, scope, n = NROW(tried_value(part, data, scope))) {
  if (!is.call(part)) {
    return(part)
  }
  names <- setdiff(names_in(part), "")
  columns <- as.list(data)[intersect(names, names(data))]
  outside <- Filter(is.atomic, sapply(setdiff(names, names(data)), get0, scope, simplify = FALSE))
  with_outside <- c(columns, Filter(function(object) NROW(object) == n, outside))
  is_safe <- function(candidate) {
    is_row_wise(candidate, with_outside, scope, n) || is_row_wise(candidate, columns, scope, n)
  }
  if_same <- function(candidate, otherwise) {
    values <- lapply(list(candidate, otherwise), tried_value, columns, scope)
    if (same_values(values[[1]], values[[2]])) candidate else otherwise
  }
  constants <- Filter(function(object) length(object) > 0 && NROW(object) != n, outside)
  learnt <- if_same(do.call(substitute, list(part, constants)), part)
  if (!is_safe(learnt)) {
    learnt <- if_same(with_summaries(learnt, columns, scope, n), learnt)
    if (!is_safe(learnt)) learnt <- structure(part, is_refused = TRUE)
  }
  structure(learnt, factors = lapply(Filter(is.factor, with_outside), `[`, 0))
}

# as.numeric(grade) counts the fit's levels, not those of the new rows, and has none for a new one.
with_known_levels <- function(part, columns, scope) {
  for (name in intersect(names(attr(part, "factors")), names(columns))) {
    known <- attr(part, "factors")[[name]]
    texts <- as.character(columns[[name]])
    unseen <- setdiff(texts, c(levels(known), NA))
    coded <- function(levels) {
      columns[[name]] <- factor(texts, levels, ordered = is.ordered(known))
      columns
    }
    columns <- coded(c(levels(known), unseen))
    value <- function(columns) tried_value(part, columns, scope)
    if (length(unseen) && !same_values(value(columns), value(coded(c(unseen, levels(known)))))) {
      stop_input("The column ", quoted(name), " has ", quoted(unseen), ", which the fit never saw.")
    }
  }
  columns
}

# An earlier release's call is not learnt, and new rows may be of another sort, such as missing. So
# it is tried again on the n new rows, beside one more.
check_row_wise <- function(part, columns, scope, n) {
  last_row_shift <- c(integer(n), 1L)
  longer <- lapply(columns, function(values) {
    values <- rows_at(values, c(seq_len(n), 1))
    if (is.numeric(values)) values + last_row_shift else values
  })
  if (!is.null(attr(part, "is_refused")) || !is_row_wise(part, longer, scope, n + 1)) {
    text <- deparse1(part, control = NULL)
    picked <- regexec("[\\w.]+(?:[$]|\\[[[, ]+\")([\\w.]+)(?:\"]+)?", text, perl = TRUE)
    picked <- regmatches(text, picked)[[1]]
    extraction <- picked[1]
    column <- picked[2]
    stop_input(
      quoted(text), " cannot be computed for new rows, since it takes values from outside each ",
      "row. Fit again with it as a column of the data, called by its name alone",
      if (length(picked) > 0) paste0(": write ", column, ", not ", extraction), "."
    )
  }
}
