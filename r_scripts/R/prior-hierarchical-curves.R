# The Hierarchical prior, where some terms are curves. docs/curves-and-missing.md defines it.
#   fit without curves -> test each curve -> admit those that the data support -> fit again

# The model's `straight` columns are those of the curves that it left out.
curved_model <- function(rows, columns, prior, family, in_fold) {
  is_curve <- prior$curves > 0
  waiting <- unname(split(which(is_curve), prior$terms[is_curve]))
  total <- sum(rows$weights)
  # Few rows cannot pay for a false curve, and many candidates bring many false ones.
  chance <- 0.01 * min(1, 20 / length(waiting)) * min(1, total / 100)^2
  used <- which(!is_curve)
  repeat {
    some <- take_columns(rows, used)
    own <- prior_of_columns(prior, used)
    fit <- hierarchical_fit(some, which(used %in% columns), own, family, in_fold)
    admitted <- supported_curves(fit, some, lapply(waiting, intersect, columns), rows$x, chance)
    if (length(admitted) == 0) break
    used <- sort(c(used, unlist(waiting[admitted])))
    waiting <- waiting[-admitted]
  }
  model <- fit$model
  model$coef <- spread_coef(model$coef, used, ncol(rows$x))
  model$covariance$columns <- used
  c(model, list(straight = as.double(unlist(waiting))))
}

prior_of_columns <- function(prior, columns) {
  for (name in c("terms", "degrees", "groups", "kept")) prior[[name]] <- prior[[name]][columns]
  prior$needs <- prior$needs[columns, , drop = FALSE]
  prior
}

# Score tests of the `curves`, which are sets of columns of x. The best is admitted, and the others
# are tested again beside it, so that a curve does not pass on the strength of its neighbour's.
supported_curves <- function(fit, rows, curves, x, chance) {
  z <- x[, unlist(curves), drop = FALSE]
  widths <- lengths(curves)
  places <- Map(function(width, before) before + seq_len(width), widths, cumsum(widths) - widths)
  scores <- drop(crossprod(z, rows$weights * fit$family$slope(rows$y, fit$eta)))
  beyond <- beyond_model(z, rows$x, fit$curvature$weights, fit$model$covariance)
  root_of <- function(own) cholesky_or_null(crossprod(z[, own], beyond[, own]))
  log_chance <- function(own) {
    root <- (if (length(own) > 0) root_of(own)) %||% return(0)
    square <- sum(backsolve(root, scores[own], transpose = TRUE)^2) / (fit$model$dispersion %||% 1)
    stats::pchisq(square, length(own), lower.tail = FALSE, log.p = TRUE)
  }
  admitted <- integer()
  left <- seq_along(curves)
  while (any(passes <- (chances <- vapply(places[left], log_chance, 0)) < log(chance))) {
    admitted <- c(admitted, best <- left[which.min(chances)])
    left <- setdiff(left[passes], best)
    own <- places[[best]]
    others <- unlist(places[left])
    shared <- solve_by_root(root_of(own), crossprod(beyond[, own], z[, others, drop = FALSE]))
    scores[others] <- scores[others] - drop(scores[own] %*% shared)
    beyond[, others] <- beyond[, others] - beyond[, own, drop = FALSE] %*% shared
  }
  admitted
}

# W z, less what the model's own columns x would take up of it: (W - W [1 x] V-hat [1 x]' W) z.
beyond_model <- function(z, x, weights, covariance) {
  z <- centred(z, weighted_means(z, weights)) * weights
  x <- centred(x, covariance$centre)
  taken <- if (ncol(x) > nrow(x)) {
    (x %*% times_slope_covariance(covariance, t(x))) %*% z
  } else {
    x %*% times_slope_covariance(covariance, t(x) %*% z)
  }
  z - taken * weights
}
