# The Hierarchical prior, where some terms are curves. docs/curves-and-missing.md defines it.
#   fit without curves -> test each curve -> admit those that the data support -> fit again

# The model's `straight` columns are those of the curves that it left out.
curved_model <- function(rows, columns, prior, family, in_fold) {
  is_curve <- prior$curves > 0
  waiting <- unname(split(which(is_curve), prior$terms[is_curve]))
  total <- sum(rows$weights)
  # Few rows cannot pay for a false curve, and many candidates bring many false ones.
  chance <- 0.01 * min(1, 20 / length(waiting)) * min(1, total / 100)^2
  is_varying <- seq_along(is_curve) %in% columns
  waiting <- Filter(length, lapply(waiting, function(own) own[is_varying[own]]))
  used <- which(!is_curve)
  repeat {
    some <- take_columns(rows, used)
    own <- prior_of_columns(prior, used)
    fit <- hierarchical_fit(some, which(is_varying[used]), own, family, in_fold)
    admitted <- supported_curves(fit, rows, used, waiting, chance)
    if (length(admitted) == 0) break
    used <- sort(c(used, unlist(waiting[admitted])))
    waiting <- waiting[-admitted]
  }
  model <- fit$model
  model$coef <- spread_coef(model$coef, used, ncol(rows$x))
  model$covariance$columns <- used
  c(model, list(straight = as.double(which(is_curve & !seq_along(is_curve) %in% used))))
}

prior_of_columns <- function(prior, columns) {
  for (name in c("terms", "degrees", "groups", "kept")) prior[[name]] <- prior[[name]][columns]
  prior$needs <- prior$needs[columns, , drop = FALSE]
  prior
}

# Score tests of the `curves`, which are sets of the columns of `whole`. The best is admitted, and
# the others are tested again beside it, so that none passes on the strength of its neighbour.
supported_curves <- function(fit, whole, used, curves, chance) {
  weights <- fit$curvature$weights
  scores <- drop(crossprod(whole$x, whole$weights * fit$family$slope(whole$y, fit$eta)))
  # Short rows know their cross-products, and then z is never made.
  delayedAssign("z", centred(whole$x, weighted_means(whole$x, weights)) * sqrt(weights))
  taken <- taken_by_model(z, used, whole$gram, fit$model$covariance)
  # The information about the columns a and b that is left beside the model.
  left_of <- function(a, b) {
    products <- whole$gram[a, b, drop = FALSE] %||% crossprod(z[, a], z[, b])
    products - crossprod(taken[, a, drop = FALSE], taken[, b, drop = FALSE])
  }
  log_chance <- function(own) {
    root <- cholesky_or_null(left_of(own, own)) %||% return(0)
    square <- sum(backsolve(root, scores[own], transpose = TRUE)^2) / (fit$model$dispersion %||% 1)
    stats::pchisq(square, length(own), lower.tail = FALSE, log.p = TRUE)
  }
  admitted <- integer()
  open <- seq_along(curves)
  while (any(passes <- (chances <- vapply(curves[open], log_chance, 0)) < log(chance))) {
    admitted <- c(admitted, best <- open[which.min(chances)])
    open <- setdiff(open[passes], best)
    own <- curves[[best]]
    others <- unlist(curves[open]) %||% break
    root <- t(chol(left_of(own, own)))
    shared <- matrix(0, length(own), ncol(taken))
    shared[, others] <- forwardsolve(root, left_of(own, others))
    scores <- scores - drop(forwardsolve(root, scores[own]) %*% shared)
    taken <- rbind(taken, shared)
  }
  admitted
}

# A root of z'x V-hat x'z, where x is the columns `used` of z, and `gram` is z'z if that is known.
taken_by_model <- function(z, used, gram, covariance) {
  if (is.null(covariance$z)) {
    products <- gram[used, , drop = FALSE] %||% (t(z[, used, drop = FALSE]) %*% z)
    return(slope_form(covariance, products, identity))
  }
  hat <- eigen(slope_form(covariance, t(z[, used]), crossprod), symmetric = TRUE)
  (t(hat$vectors) * sqrt(pmax(hat$values, 0))) %*% z
}
