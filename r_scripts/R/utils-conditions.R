# Errors and warnings. R sees numbers only, so a message is a template: Python fills in the
# user's names for {columns}, {event} and {non_event}, and R fills in numbers.

plasso_condition <- function(classes, template, columns = integer(), kind = NULL) {
  numbers <- paste(if (length(columns) > 1) "columns" else "column", toString(columns))
  text <- sub("{columns}", numbers, template, fixed = TRUE)
  text <- sub("{non_event}", "0", sub("{event}", "1", text, fixed = TRUE), fixed = TRUE)
  structure(
    list(message = text, call = NULL, template = template, columns = columns, kind = kind),
    class = c(classes, "condition")
  )
}

stop_input <- function(..., columns = integer()) {
  stop(plasso_condition(c("plasso_input", "plasso_error", "error"), paste0(...), columns))
}

stop_convergence <- function(...) {
  stop(plasso_condition(c("plasso_convergence", "plasso_error", "error"), paste0(...)))
}

# Warnings of one `kind` are merged by gathering_warnings().
warn_plasso <- function(kind, ..., columns = integer()) {
  warning(plasso_condition(c("plasso_warning", "warning"), paste0(...), columns, kind))
}

# Evaluates `expr`, and marks its errors and warnings with the fold that they came from.
within_fold <- function(fold, expr) {
  withCallingHandlers(
    expr,
    plasso_error = function(error) {
      template <- paste0("In cross-validation fold ", fold, ": ", error$template)
      stop(plasso_condition(setdiff(class(error), "condition"), template, error$columns))
    },
    plasso_warning = function(raised) {
      raised$fold <- fold
      warning(raised)
      invokeRestart("muffleWarning")
    }
  )
}

# Evaluates `expr`, and then warns once for each kind of trouble, not once for each fold.
gathering_warnings <- function(expr) {
  gathered <- list()
  value <- withCallingHandlers(expr, plasso_warning = function(raised) {
    gathered[[raised$kind]] <<- c(gathered[[raised$kind]], list(raised))
    invokeRestart("muffleWarning")
  })
  for (same_kind in gathered) warn_merged(same_kind)
  value
}

warn_merged <- function(raised) {
  in_fold <- vapply(raised, function(one) !is.null(one$fold), TRUE)
  columns_of <- function(some) unique(unlist(lapply(some, `[[`, "columns")))
  overall <- columns_of(raised[!in_fold])
  if (!all(in_fold)) {
    first <- raised[!in_fold][[1]]
    warn_plasso(first$kind, first$template, columns = overall)
  }
  news <- Filter(function(one) all(in_fold) || !all(one$columns %in% overall), raised[in_fold])
  if (length(news) > 0) {
    folds <- unique(unlist(lapply(news, `[[`, "fold")))
    warn_plasso(
      news[[1]]$kind, "In cross-validation fold", if (length(folds) > 1) "s", " ",
      toString(folds), ": ", news[[1]]$template,
      columns = setdiff(columns_of(news), overall)
    )
  }
}

# A user's labels or values, quoted so that they cannot pass for part of the message.
quoted <- function(values, most = 8) {
  text <- if (is.numeric(values) || is.logical(values)) {
    as.character(values)
  } else {
    encodeString(as.character(values), quote = "'")
  }
  rest <- if (length(text) > most) paste(" and", length(text) - most, "more")
  paste0(paste(text[seq_len(min(most, length(text)))], collapse = ", "), rest)
}
