# A formula's rows and variables, as glm() finds them, and the same variables in new rows.

# The model frame, with the arguments that have a value for each row as `(weights)` and so on.
formula_frame <- function(formula, data, by_row = NULL, subset = NULL, na_action = NULL,
                          impute = FALSE) {
  terms <- stats::terms(stats::as.formula(formula), data = data)
  # The call is refused by its name too, since the package survival may not be attached.
  if (function_name(terms[[2]]) == "Surv") refuse_survival()
  frame <- whole_frame(terms, data)
  if (inherits(frame[[1]], "Surv")) refuse_survival()
  all_rows <- rownames(frame)
  is_all_in_data <- is.data.frame(data) && all(all.vars(terms) %in% names(data))
  if (impute && is_all_in_data) {
    has_response <- !incomplete(frame[[1]])
    if (any(has_response) && !all(has_response)) {
      # As in Python, knots and scales do not learn from rows that have no response.
      learnt_terms <- attr(whole_frame(terms, data[has_response, ]), "terms")
      frame <- whole_frame(learnt_terms, data)
    }
  }
  for (name in names(by_row)) {
    frame[[paste0("(", name, ")")]] <- check_length(by_row[[name]], rownames(frame), name)
  }
  if (is.logical(subset)) subset <- which(check_length(subset, rownames(frame), "subset"))
  if (!is.null(subset)) frame <- frame[subset, , drop = FALSE]
  if (!is.null(na_action)) frame <- without_missing(frame, na_action)
  if (nrow(frame) == 0) stop_input("No row is left to fit.")
  if (impute) check_frame_defined(frame, data, all_rows)
  dropped <- if (impute) no_response(frame[[1]], rownames(frame))
  if (length(dropped) == 0) {
    return(frame)
  }
  structure(frame[-dropped, , drop = FALSE], na.action = structure(dropped, class = "omit"))
}

refuse_survival <- function() {
  stop_input("Survival models are not offered: no family allows for censored times.")
}

# `frame` has some of the data's rows. Those with no response are not fitted, whatever they hold.
check_frame_defined <- function(frame, data, all_rows) {
  terms <- attr(frame, "terms")
  calls <- as.list(attr(terms, "variables"))[-1]
  for (j in which(vapply(frame[seq_along(calls)], anyNA, TRUE))) {
    kept <- which(j == 1 | !incomplete(frame[[1]]))
    rows <- rownames(frame)[kept]
    symbols <- lapply(setdiff(names_in(calls[[j]]), ""), as.name)
    inputs <- lapply(symbols, tried_value, data, environment(terms))
    inputs <- Filter(function(input) is.atomic(input) && NROW(input) == length(all_rows), inputs)
    inputs <- lapply(inputs, rows_at, match(rows, all_rows))
    check_defined(rows_at(frame[[j]], kept), calls[[j]], inputs, names(frame)[j], rows)
  }
}

# The logarithm of a negative number is no missing value, and must not be filled. Other functions
# than those of Python's formulas, such as ifelse(), may give NA on purpose.
check_defined <- function(values, part, inputs, label, rows) {
  if (length(inputs) == 0 || !anyNA(values)) {
    return(invisible())
  }
  arithmetic <- c(names(tree_operations), "(", "log2", "log10", "scale", "poly", "ns", "bs", "c")
  is_arithmetic <- is.list(part) || all(functions_in(part) %in% arithmetic)
  is_lacking <- if (is_arithmetic) incomplete(values) else rowSums(as.matrix(is.nan(values))) > 0
  undefined <- which(is_lacking & !Reduce(`|`, lapply(inputs, incomplete)))
  if (length(undefined) > 0) {
    stop_input(
      quoted(label), " is NaN in row ", quoted(rows[undefined[1]]), ", but a formula's values ",
      "must be finite. Only what is missing in the data is filled."
    )
  }
}

# Every row's variables. The terms' `predvars` compute the same for new rows.
whole_frame <- function(terms, data) {
  scope <- environment(terms)
  calls <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1]
  lapply(calls, refuse_grouping, data, scope)
  calls <- lapply(calls, with_fixed_knots, data, scope)
  attr(terms, "predvars") <- as.call(c(quote(list), calls))
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  calls <- lapply(Map(stats::makepredictcall, frame, calls), learnt_call, data, scope, nrow(frame))
  attr(attr(frame, "terms"), "predvars") <- as.call(c(quote(list), unname(calls)))
  frame
}

# Other packages' ways to name groups would be fitted as predictors. Between flags, | means "or".
refuse_grouping <- function(part, data, scope) {
  name <- function_name(part)
  is_or <- name == "|" && is.logical(tried_value(part[[3]], data, scope))
  if (name %in% c("|", "||", "cluster", "frailty", "Error") && !is_or) {
    stop_input(
      "A formula cannot have ", quoted(deparse1(part)), ". For repeated measures, leave it out ",
      "and give clusters = ", deparse1(part[[length(part)]]), "."
    )
  }
}

# ns(x, df) and bs(x, df) get the knots that they get from Python, whatever R's version.
with_fixed_knots <- function(part, data, scope) {
  spline <- if (is.call(part)) tried_value(part[[1]], NULL, scope)
  # poly() refuses missing values, unless it has learned from the others.
  poly_call <- if (identical(spline, stats::poly)) match.call(spline, part)
  x <- if (is.null(poly_call$coefs)) eval(poly_call$x, data, scope)
  if (anyNA(x)) {
    poly_call$x <- x[!is.na(x)]
    part$coefs <- attr(eval(poly_call, data, scope), "coefs")
  }
  is_bs <- identical(spline, splines::bs)
  if (!is_bs && !identical(spline, splines::ns)) {
    return(part)
  }
  part <- match.call(spline, part)
  given <- lapply(as.list(part)[-1], eval, data, scope)
  if (!is.null(given$df) && is.null(given$knots)) {
    df_without_knots <- if (is_bs) given$degree %||% 3 else 1
    count <- given$df - df_without_knots
    if (isTRUE(given$intercept)) count <- count - 1
    ends <- given$Boundary.knots %||% range(given$x, na.rm = TRUE)
    if (count > 0) part$knots <- spline_knots(given$x, count, ends)
  }
  part
}

# As in glm(), a column that is only subtracted loses rows too. But an empty one would lose all.
without_missing <- function(frame, na_action) {
  terms <- attr(frame, "terms")
  if (is.character(na_action)) {
    na_action <- get0(na_action, environment(terms)) %||% getExportedValue("stats", na_action)
  }
  unused <- which(rowSums(as.matrix(attr(terms, "factors"))) == 0)
  unused <- setdiff(unused, c(1, attr(terms, "offset")))
  empty <- Filter(function(j) all(is.na(frame[[j]])), unused)
  kept <- na_action(replace(frame, empty, 0))
  lost <- if (length(unused) > 0) nrow(na_action(replace(frame, unused, 0))) - nrow(kept) else 0
  if (lost > 0) {
    warn_plasso(
      "subtracted", "na.action drops ", lost, " of the rows only for missing values in ",
      quoted(names(Filter(anyNA, frame[setdiff(unused, empty)]))), ", which the formula leaves ",
      "out. To keep those rows, take that out of the data."
    )
  }
  replace(kept, empty, NA)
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
  term_count <- if (length(used) > 0) ncol(uses) else 0
  members <- lapply(seq_len(term_count), function(j) which(uses[used, j] > 0))
  labels <- names(frame)[used]
  names(members) <- vapply(members, function(term) paste(labels[term], collapse = ":"), "")
  # A factor keeps its baseline in an interaction whose other part is no term of the model.
  is_factor <- vapply(frame[used], function(variable) {
    is.logical(variable) || (!is.numeric(variable) && length(unique(variable)) > 1)
  }, TRUE)
  baselines <- Map(function(term, j) {
    uses[used[term], j] == 2 & is_factor[term]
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
  if (is.name(part)) {
    return(named_column(as.character(part), table, name))
  }
  variables <- table$variables[intersect(names_in(part), names(table$variables))]
  variables <- with_known_levels(part, variables, scope)
  check_row_wise(part, variables, scope, length(table$rows))
  tryCatch(eval(part, variables, scope), error = function(error) {
    # A spline, for one, cannot be made of nothing but gaps.
    if (!any(vapply(columns, function(column) all(is.na(column)), TRUE))) stop(error)
    rep(NA, length(table$rows))
  })
}

# The columns of the data that a part of a formula uses.
columns_in <- function(part, encoding) {
  intersect(if (is.list(part)) saved_columns(part) else names_in(part), encoding$formula$columns)
}

# What turns a fit's coefficients into ratios, or NULL. After log(y) ~ they are of geometric means;
# but after log(y + 1) ~ they would not be ratios of y.
to_ratios <- function(fit) {
  if (fit$state$spec$link != "identity") {
    return(if (fit$state$spec$link %in% c("logit", "log", "cloglog")) exp)
  }
  part <- fit$layout$encoding$formula$response
  if (is.list(part)) part <- tree_call(part$trees[[1]])
  while (function_name(part) %in% c("I", "(")) part <- part[[2]]
  bases <- c(log = exp(1), log2 = 2, log10 = 10)
  if (!function_name(part) %in% names(bases)) {
    return(NULL)
  }
  given <- match.call(function(x, base) NULL, part)
  base <- given$base %||% bases[[function_name(part)]]
  if (length(names_in(base)) == 0) base <- tried_value(base, NULL, baseenv())
  if (is.numeric(base) && !is_shifted(given$x)) function(coef) exp(coef * log(base))
}

# Whether a constant is added, as in y + 1 or (y + 1/2) / 3. Python's _is_shifted has the same rule.
is_shifted <- function(part) {
  operation <- function_name(part)
  if (!operation %in% c("(", "I", "+", "-", "*", "/")) {
    return(FALSE)
  }
  operands <- as.list(part)[-1]
  varying <- Filter(function(operand) length(names_in(operand)) > 0, operands)
  if (operation %in% c("+", "-") && length(varying) < length(operands)) {
    return(TRUE)
  }
  is_linear <- !operation %in% c("*", "/") || length(varying) == 1
  is_linear && any(vapply(varying, is_shifted, TRUE))
}

# A saved tree in the shape of a call.
tree_call <- function(tree) {
  switch(tree[[1]],
    number = tree[[2]],
    column = quote(y),
    as.call(c(as.name(tree[[1]]), lapply(tree[-1], tree_call)))
  )
}

# Only the rows `kept` of a table.
table_rows <- function(table, kept) {
  for (name in c("variables", "offsets")) table[[name]] <- lapply(table[[name]], rows_at, kept)
  table$rows <- table$rows[kept]
  table
}
