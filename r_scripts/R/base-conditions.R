# Errors and warnings. R sees numbers only, so a message is a template. Python, or with_names(),
# fills in the user's labels, and its own spelling of the arguments {x} and {weights}.

`%||%` <- function(value, default) if (is.null(value)) default else value

plasso_condition <- function(classes, template, columns = integer(), row = NULL, kind = NULL) {
  raised <- list(call = NULL, template = template, columns = columns, kind = kind, row = row)
  worded(structure(raised, class = c(classes, "condition")))
}

# The condition, with a message from its template. Numbers stand in for labels that are not given.
worded <- function(raised, names = NULL, classes = NULL, rows = NULL) {
  columns <- quoted(names[raised$columns] %||% raised$columns)
  fillings <- c(
    `{columns}` = paste(if (length(raised$columns) > 1) "columns" else "column", columns),
    `{row}` = paste("row", quoted(rows[raised$row] %||% raised$row)), `{weights}` = "weights",
    `{non_event}` = quoted(classes[1] %||% 0), `{event}` = quoted(classes[2] %||% 1), `{x}` = "x"
  )
  text <- raised$template
  places <- gregexpr("[{](columns|row|event|non_event|weights|x)[}]", text)
  regmatches(text, places) <- list(fillings[regmatches(text, places)[[1]]])
  raised$message <- text
  raised
}

stop_input <- function(..., columns = integer(), row = NULL) {
  stop(plasso_condition(c("plasso_input", "plasso_error", "error"), paste0(...), columns, row))
}

# Stops at the first of `values` that breaks the `rule`. Without `labels`, its row is {row}.
require_of_rows <- function(holds, values, labels, place, rule) {
  if (!all(holds, na.rm = TRUE)) {
    k <- which(!holds)[1]
    row <- if (is.null(labels)) "{row}" else paste("row", quoted(rep_len(labels, k)[k]))
    stop_input(place, " is ", quoted(values[k]), " in ", row, ", but ", rule, ".", row = k)
  }
}

stop_convergence <- function(...) {
  stop(plasso_condition(c("plasso_convergence", "plasso_error", "error"), paste0(...)))
}

# Warnings of one `kind` are merged by gathering_warnings().
warn_plasso <- function(kind, ..., columns = integer(), row = NULL) {
  warning(plasso_condition(c("plasso_warning", "warning"), paste0(...), columns, row, kind))
}

# Evaluates `expr`, and raises change(condition) in place of each of its errors and warnings.
changing_conditions <- function(expr, change) {
  withCallingHandlers(expr, plasso_warning = function(raised) {
    warning(change(raised))
    invokeRestart("muffleWarning")
  }, plasso_error = function(raised) stop(change(raised)))
}

# Evaluates `expr`, and marks its errors and warnings with the fold that they came from.
within_fold <- function(fold, expr) {
  changing_conditions(expr, function(raised) {
    prefix <- if (inherits(raised, "error")) paste0("In cross-validation fold ", fold, ": ")
    raised$template <- paste0(prefix, raised$template)
    raised$fold <- fold
    worded(raised)
  })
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
  in_fold <- vapply(raised, function(condition) !is.null(condition$fold), TRUE)
  columns_of <- function(conditions) unique(unlist(lapply(conditions, `[[`, "columns")))
  overall <- columns_of(raised[!in_fold])
  if (!all(in_fold)) {
    first <- raised[!in_fold][[1]]
    warn_plasso(first$kind, first$template, columns = overall, row = first[["row"]])
  }
  is_new <- function(condition) all(in_fold) || !all(condition$columns %in% overall)
  unreported <- Filter(is_new, raised[in_fold])
  if (length(unreported) > 0) {
    folds <- unique(unlist(lapply(unreported, `[[`, "fold")))
    warn_plasso(
      unreported[[1]]$kind, "In cross-validation fold", if (length(folds) > 1) "s", " ",
      toString(folds), ": ", unreported[[1]]$template,
      columns = setdiff(columns_of(unreported), overall)
    )
  }
}

# A user's labels or values, quoted so that they cannot pass for part of the message.
quoted <- function(values, most = 8) {
  text <- as.character(values)
  if (!is.numeric(values) && !is.logical(values)) text <- encodeString(text, quote = "'")
  rest <- if (length(text) > most) paste(" and", length(text) - most, "more")
  paste0(paste(text[seq_len(min(most, length(text)))], collapse = ", "), rest)
}

# A note is what a fit says of how it was computed: its `solvers` and its `routes`.
take_note <- function(kind, name) {
  signalCondition(structure(list(kind = kind, name = name), class = c("plasso_note", "condition")))
}

# The list `expr`, with the notes that were taken while it was evaluated.
with_notes <- function(expr) {
  notes <- list()
  value <- withCallingHandlers(expr, plasso_note = function(note) {
    notes[[note$kind]] <<- union(notes[[note$kind]], note$name)
  })
  c(value, lapply(notes, sort, method = "radix"))
}
