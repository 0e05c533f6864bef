# The route "full rank": a search in a long GLM's table, where no column is nearly a function of the
# others. No model need then be checked for that, and Newton's method starts a step ahead.

with_full_rank <- function(steps) {
  steps$search_space <- function(stage, search) {
    space <- search_space(stage, search)
    if (space$family$is_linear || !is_long(list(x = space$x[, -1, drop = FALSE]), 5)) {
      return(space)
    }
    if (is.null(accurate_cholesky(cross_products(space$x * sqrt(space$rows$weights))))) {
      return(space)
    }
    take_note("routes", "full rank")
    # A Newton step leaves an error of about its square.
    settled <- max(30 * sqrt(stage$problem$control$tol), 1e-5)
    space$project <- function(space, columns, near) {
      newton_projection(space, columns, if (!is.null(near)) predicted_coef(near, columns), settled)
    }
    space$view <- function(space, model) local_view(space, model, coordinates_by_cholesky)
    space
  }
  steps
}

coordinates_by_cholesky <- function(x, columns) {
  model_x <- x[, columns, drop = FALSE]
  basis <- model_x %*% backsolve(hessian_root(model_x, 0), diag(ncol(model_x)))
  list(basis = basis, inside = crossprod(basis, x))
}

# A start for the model of these `columns`: the coefficients of the model `near`; or, if that has a
# `view`, where Newton's first step from it would go.
predicted_coef <- function(near, columns) {
  view <- near$view
  new <- setdiff(columns, near$columns)
  if (is.null(view) || length(new) != 1 || !view$outside[new] > 1e6 * view$floor[new]) {
    return(coef_for(columns, near))
  }
  length <- sqrt(view$outside[new])
  x <- rbind(view$inside[, columns, drop = FALSE], length * (columns == new))
  solved <- stats::.lm.fit(x, c(view$fitted, view$scores[new] / length), tol = 0)
  solved$coefficients
}
