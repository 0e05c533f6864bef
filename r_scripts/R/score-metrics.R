# What journals ask of held-out predictions. `rows` has y, weights, the `split` that held each row
# out, and perhaps clusters. A standard error is that of the mean of each row's influence.

held_out_metrics <- function(rows, eta, spec) {
  mu <- inverse_link(eta, spec)
  y <- rows$y
  found <- if (spec$family == "binomial") {
    squares <- y * (1 - mu)^2 + (1 - y) * mu^2
    list(
      auc = area_under_curve(rows, eta),
      brier = list(value = weighted_means(squares, rows$weights), influence = squares),
      calibration_slope = calibration_slope(rows, stats::qlogis(mu))
    )
  } else {
    root <- sqrt(weighted_means((y - mu)^2, rows$weights))
    list(rmse = list(value = root, influence = (y - mu)^2 / (2 * max(root, 1e-300))))
  }
  values <- vapply(found, function(one) {
    c(one$value, standard_errors(as.matrix(one$influence), rows$weights, rows$clusters))
  }, numeric(2))
  stats::setNames(c(values), rbind(names(found), paste0(names(found), "_se")))
}

# Only rows of one split are compared. A split that is rich in events was predicted from rows that
# are poor in them, so pooling the splits would put noise well below 0.5.
area_under_curve <- function(rows, eta) {
  events <- rows$weights * rows$y
  others <- rows$weights - events
  in_split <- function(mass) stats::ave(mass, rows$split, FUN = sum)
  below <- function(mass) {
    unsplit(f = rows$split, Map(function(mass, eta) {
      ranks <- match(eta, sort(unique(eta)))
      tied <- drop(rowsum(mass, ranks))
      unname(cumsum(tied) - tied / 2)[ranks]
    }, split(mass, rows$split), split(eta, rows$split)))
  }
  pairs <- sum(events * in_split(others))
  value <- sum(events * below(others)) / pairs
  # DeLong's components: the pairs that each row wins, above its share.
  surplus <- rows$y * (below(others) - value * in_split(others)) +
    (1 - rows$y) * ((1 - value) * in_split(events) - below(events))
  list(value = value, influence = surplus * sum(rows$weights) / pairs)
}

# The slope of a logistic regression on the predicted log-odds. For the same reason, each split has
# its own intercept. NaN if the predictions are flat, or separate the classes.
calibration_slope <- function(rows, log_odds) {
  mean_in_split <- function(values, weights = rows$weights) {
    in_split <- function(mass) stats::ave(mass, rows$split, FUN = sum)
    in_split(weights * values) / in_split(weights)
  }
  kept <- mean_in_split(rows$y) > 0 & mean_in_split(rows$y) < 1
  x <- log_odds - mean_in_split(log_odds)
  logistic <- list(family = "binomial", link = "logit")
  fit <- if (any(abs(x[kept]) > 1e-9)) {
    design <- cbind(x, outer(rows$split, unique(rows$split[kept]), "=="))[kept, , drop = FALSE]
    some <- list(y = rows$y[kept], weights = rows$weights[kept])
    damped_newton(design, some, logistic, numeric(ncol(design)))
  }
  if (is.null(fit)) {
    return(list(value = NaN, influence = NaN * x))
  }
  scores <- kernel_slope(some$y, drop(design %*% fit$coef), logistic)
  reach <- drop(design %*% chol2inv(fit$root)[, 1])
  list(value = fit$coef[1], influence = replace(0 * x, kept, scores * reach * sum(rows$weights)))
}

# The mean response in up to ten groups of rows, from the lowest predictions to the highest.
calibration_groups <- function(rows, mu) {
  count <- min(10, max(length(mu) %/% 15, 2))
  groups <- split(seq_along(mu), ceiling(rank(mu, ties.method = "max") * count / length(mu)))
  found <- vapply(unname(groups), function(group) {
    weights <- rows$weights[group]
    errors <- as.matrix(rows$y[group] - mu[group])
    se <- standard_errors(errors, weights, rows$clusters[group])
    c(length(group), weighted_means(cbind(mu, rows$y)[group, , drop = FALSE], weights), se)
  }, numeric(4))
  list(rows = found[1, ], predicted = found[2, ], observed = found[3, ], se = found[4, ])
}

warn_if_metrics_unsound <- function(rows, metrics) {
  if (is.null(metrics$auc)) {
    return(invisible())
  }
  units <- rows$clusters %||% seq_along(rows$y)
  if (mean(lengths(lapply(split(units, rows$split), unique))) < 10 || anyNA(metrics$auc)) {
    warn_plasso(
      "small_splits", "The AUC and the calibration slope compare rows within a split, and these ",
      "splits have too few ", if (anyNA(metrics$auc) || !anyDuplicated(cbind(units, rows$split))) {
        "rows of each class for that"
      } else {
        "clusters: they mostly show how rows rank within a cluster"
      }, ". Use fewer splits."
    )
  }
}
