# A formula's rows and variables, as glm() finds them, and the same variables in new rows.

# The model frame, with the arguments that have a value for each row as `(weights)` and so on.
formula_frame <- function(formula, data, by_row = NULL, subset = NULL, na_action = NULL) {
  frame <- stats::model.frame(formula, data, na.action = stats::na.pass)
  for (name in names(by_row)) {
    frame[[paste0("(", name, ")")]] <- check_length(by_row[[name]], rownames(frame), name)
  }
  if (is.logical(subset)) subset <- which(check_length(subset, rownames(frame), "subset"))
  if (!is.null(subset)) frame <- frame[subset, , drop = FALSE]
  if (!is.null(na_action)) frame <- match.fun(na_action)(frame)
  if (nrow(frame) == 0) stop_input("No row is left to fit.")
  frame
}

# `columns` are those of the user's data. With none, they are the objects with a value for each row.
formula_variables <- function(frame, columns) {
  terms <- attr(frame, "terms")
  if (attr(terms, "response") == 0 || attr(terms, "intercept") == 0) {
    stop_input("The formula needs a response, and the model always has an intercept.")
  }
  uses <- as.matrix(attr(terms, "factors"))
  used <- which(rowSums(uses) > 0)
  if (1 %in% used) stop_input("The response ", quoted(names(frame)[1]), " cannot be a predictor.")
  members <- lapply(seq_len(ncol(uses) * (length(used) > 0)), function(j) which(uses[used, j] > 0))
  labels <- names(frame)[used]
  names(members) <- vapply(members, function(some) paste(labels[some], collapse = ":"), "")
  # A factor keeps its baseline in an interaction whose other part is no term of the model.
  is_factor <- vapply(frame[used], function(one) {
    is.logical(one) || (!is.numeric(one) && length(unique(one)) > 1)
  }, TRUE)
  baselines <- Map(function(some, j) {
    uses[used[some], j] == 2 & is_factor[some]
  }, members, seq_along(members))
  calls <- as.list(attr(terms, "predvars"))[-1]
  has_rows <- function(name) {
    value <- get0(name, environment(terms))
    is.atomic(value) && NROW(value) >= nrow(frame)
  }
  list(
    variables = as.list(frame[used]), rows = rownames(frame), has_names = TRUE, terms = members,
    baselines = baselines, y = frame[[1]], offsets = as.list(frame[attr(terms, "offset")]),
    formula = list(
      response = calls[[1]], calls = calls[used], offsets = calls[attr(terms, "offset")],
      scope = environment(terms), columns = columns %||% Filter(has_rows, all.vars(terms))
    )
  )
}

# `part` is R's own call; or from a saved Python fit, plain data. A column that is missing must not
# be found among the user's own objects instead.
formula_value <- function(part, encoding, table, name, scope = encoding$formula$scope) {
  if (is.list(part)) {
    return(saved_value(part, function(label) named_column(label, table, name), name))
  }
  columns <- lapply(columns_in(part, encoding), named_column, table, name)
  tryCatch(eval(part, table$variables, scope), error = function(error) {
    # A spline, for one, cannot be made of nothing but gaps.
    if (!any(vapply(columns, function(one) all(is.na(one)), TRUE))) stop(error)
    rep(NA, length(table$rows))
  })
}

# The objects that a call names. What follows a $ is not one of them.
names_in <- function(part) {
  if (!is.call(part)) {
    return(if (is.name(part)) as.character(part))
  }
  unlist(lapply(if (identical(part[[1]], quote(`$`))) part[2] else part[-1], names_in))
}

# The columns of the data that a part of a formula uses.
columns_in <- function(part, encoding) {
  intersect(if (is.list(part)) saved_columns(part) else names_in(part), encoding$formula$columns)
}

# Only the rows `kept` of a table.
table_rows <- function(table, kept) {
  some <- function(values) if (is.matrix(values)) values[kept, , drop = FALSE] else values[kept]
  for (name in c("variables", "offsets")) table[[name]] <- lapply(table[[name]], some)
  table$rows <- table$rows[kept]
  table
}
