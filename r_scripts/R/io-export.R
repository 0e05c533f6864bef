# What reproduce.R needs, in a folder that fit.export_r() wrote. docs/formats.md describes it.

read_export <- function(folder) {
  lines <- readLines(file.path(folder, "data.tsv"), encoding = "UTF-8")
  if (!identical(lines[1], "format\ttext\t\tplasso-r export")) stop_input("This is not an export.")
  doubles <- file(file.path(folder, "data.bin"), "rb")
  on.exit(close(doubles))
  export <- list()
  for (fields in strsplit(paste0(lines, "\t"), "\t", fixed = TRUE)) {
    place <- strsplit(fields[1], "/", fixed = TRUE)[[1]]
    kind <- fields[2]
    dimensions <- fields[3]
    texts <- fields[-(1:3)]
    value <- if (kind == "text") texts else read_doubles(doubles, dimensions)
    if (kind == "flag") value <- value != 0
    export <- with_value(export, place, value)
  }
  if (!identical(export$version, 1)) stop_input("The export is newer than these scripts.")
  export
}

read_doubles <- function(connection, dimensions) {
  shape <- as.numeric(strsplit(dimensions, " ", fixed = TRUE)[[1]])
  values <- readBin(connection, "double", prod(shape), endian = "little")
  if (length(values) < prod(shape)) stop_input("data.bin is cut short.")
  if (length(shape) > 1) array(values, shape) else values
}

# `tree` with `value` at `place`: names, or the numbers of an unnamed list's items.
with_value <- function(tree, place, value) {
  key <- if (grepl("^[0-9]+$", place[1])) as.integer(place[1]) else place[1]
  if (length(place) > 1) {
    branch <- if (is.character(key) || key <= length(tree)) tree[[key]]
    value <- with_value(branch %||% list(), place[-1], value)
  }
  tree[[key]] <- value
  tree
}

# The fit after any moves, with the `solved_along` grid that first led to its lambda.
replay_export <- function(export) {
  fit <- fit_from(export$arguments)
  fits <- list(fit)
  for (move in export$moves) {
    fit <- do.call(plasso_at, c(list(fit), row_arguments(export$arguments), move))
    fits <- c(fits, list(fit))
  }
  grid <- Find(function(earlier) fit$lambda %in% earlier$lambdas, fits)$lambdas
  c(fit, list(solved_along = grid[grid >= fit$lambda]))
}

exported_values <- function(fit, export) {
  c(fit, list(predictive_mean = fit$predicted$mean))[names(export$expected)]
}

# Another BLAS, or version of R, changes the last digits.
agreement <- function(ours, theirs) {
  ours <- as.vector(ours)
  if (identical(ours, theirs)) {
    return("identical")
  }
  is_close <- length(ours) == length(theirs) &&
    all(abs(ours - theirs) <= 1e-7 * abs(theirs) + 1e-12 * max(abs(theirs)))
  if (isTRUE(is_close)) "equal to rounding" else "WRONG"
}

exported_stage <- function(fit, export) {
  do.call(restored_stage, c(list(fit), row_arguments(export$arguments)))
}

bayesglm_inputs <- function(fit, export) {
  solver <- fit$full_model$solver
  if (!isTRUE(startsWith(solver %||% "", "bayesglm"))) {
    if (!is.null(solver)) message("The full model is our ", solver, " form of bayesglm's steps.")
    return(NULL)
  }
  rows <- exported_stage(fit, export)$training
  columns <- varying_columns(rows$x)
  rows <- take_columns(if (solver == "bayesglm") rows else in_units_of_mean(rows), columns)
  family <- family_of(fit$spec)
  prior <- export$arguments$prior
  scales <- widened_scales(prior, family)
  if (length(columns) > 0) {
    c(rows, list(
      family = family$as_stats(quasi = FALSE), scale = scales[["slope"]], df = prior$df,
      intercept_scale = scales[["intercept"]], coef = fit$full_model$coef[c(1, columns + 1)]
    ))
  }
}

# NULL where the coefficients are not glmnet's. With a refit, `coef` is the lasso's, which chose
# the columns.
glmnet_inputs <- function(fit, export) {
  if (is_as_printed(fit)) {
    return(NULL)
  }
  problem <- exported_stage(fit, export)$problem
  if (needs_no_solver(problem)) {
    return(NULL)
  }
  lambdas <- fit$solved_along
  last <- length(lambdas)
  solved <- with_glmnet_defaults(fit$spec$tol, glmnet_path(problem, lambdas))
  corrected <- with_exact_start(problem, solved$coef, lambdas)
  if (ncol(corrected) < last || !identical(corrected[, last], solved$coef[, last])) {
    message("glmnet misses the solution at this lambda, so Newton's method gave it.")
    return(NULL)
  }
  usable <- which(is.finite(problem$penalty_weights))
  coef <- (fit$lasso_path %||% fit$path)[c(1, usable + 1), match(fit$lambda, fit$lambdas)]
  c(
    solved$inputs, problem[c("weights", "standardize")], fit$spec[c("tol", "max_iter")],
    list(lambdas = lambdas, coef = c(coef, if (length(usable) == 1) 0))
  )
}
