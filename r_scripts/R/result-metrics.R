# What journals ask of held-out predictions. `rows` has y, weights, the `split` that held each row
# out, and perhaps clusters. A metric has a `value`, and the `influence` that each row would have
# on it with the response y. docs/intervals.md gives the formulas.

# `noise` is noise_share()'s answer.
held_out_metrics <- function(rows, eta, family, noise = 0) {
  mu <- family$linkinv(eta)
  is_binary <- family$is_binary
  # The part of a squared error in which the row's luck meets the model's.
  crossed <- function(y) 2 * (y - mu) * (mu - weighted_means(mu, rows$weights))
  metrics <- if (is_binary) {
    squares <- function(y) y * (1 - mu)^2 + (1 - y) * mu^2
    brier <- weighted_means(squares(rows$y), rows$weights)
    list(
      auc = area_under_curve(rows, eta),
      brier = list(value = brier, influence = function(y) squares(y) - brier, crossed = crossed),
      calibration_slope = calibration_slope(rows, stats::qlogis(mu))
    )
  } else {
    root <- sqrt(weighted_means((rows$y - mu)^2, rows$weights))
    of_root <- function(change) change / (2 * max(root, 1e-300))
    list(rmse = list(
      value = root, influence = function(y) of_root((y - mu)^2),
      crossed = function(y) of_root(crossed(y))
    ))
  }
  # That part counts twice, since a held-out row also trains the other splits' models. For the AUC
  # and the slope it is the whole.
  error_of <- function(influence) metric_error(rows, influence, if (is_binary) mu)
  errors <- vapply(metrics, function(metric) {
    crossed_part <- metric$crossed %||% metric$influence
    sqrt(error_of(metric$influence)^2 + noise * error_of(crossed_part)^2)
  }, 0)
  values <- rbind(vapply(metrics, `[[`, 0, "value"), errors)
  stats::setNames(c(values), rbind(names(metrics), paste0(names(metrics), "_se")))
}

# The standard error of the mean influence. A few events can agree by luck. So with probabilities
# `mu`, it has the variance of two more events and two more others, at random rows, much as Agresti
# and Coull's interval for a proportion does.
metric_error <- function(rows, influence, mu = NULL) {
  seen <- standard_errors(as.matrix(influence(rows$y)), rows$weights, rows$clusters)
  if (is.null(mu)) {
    return(seen)
  }
  unseen <- 2 * weighted_means(influence(1)^2 + influence(0)^2, rows$weights)
  sqrt(seen^2 + unseen * (event_weight(rows, mu) / sum(rows$weights))^2)
}

# The weight that one independent event has: 1 for plain rows or trials, and more if rows are
# weighted, or if the events of a cluster come together.
event_weight <- function(rows, mu) {
  errors <- rows$weights * (rows$y - mu)
  squares <- max(sum(errors^2), sum(rowsum(errors, rows$clusters %||% seq_along(mu))^2))
  squares / max(sum(rows$weights * (rows$y * (1 - mu)^2 + (1 - rows$y) * mu^2)), 1e-300)
}

# The share of the predictions' variance that is the luck of the training rows, by the jackknife.
# `eta` has each split's model (column) at the same rows. A split holds out the share `held`.
noise_share <- function(eta, held) {
  agreement <- suppressWarnings(stats::cor(eta))
  # A flat model agrees with no other.
  min((1 - mean(replace(agreement, is.na(agreement), 0))) / held, 1)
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
  as_event <- below(others) - value * in_split(others)
  as_other <- (1 - value) * in_split(events) - below(events)
  influence <- function(y) (y * as_event + (1 - y) * as_other) * sum(rows$weights) / pairs
  list(value = value, influence = influence)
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
  logistic <- binomial_family()
  fit <- if (any(abs(x[kept]) > 1e-9)) {
    design <- cbind(x, outer(rows$split, unique(rows$split[kept]), "=="))[kept, , drop = FALSE]
    kept_rows <- list(y = rows$y[kept], weights = rows$weights[kept])
    damped_newton(design, kept_rows, logistic, numeric(ncol(design)))
  }
  if (is.null(fit)) {
    return(list(value = NaN, influence = function(y) NaN * x))
  }
  placed <- function(values) replace(0 * x, kept, values)
  fitted <- placed(stats::plogis(design %*% fit$coef))
  sensitivity <- placed(design %*% chol2inv(fit$root)[, 1]) * sum(rows$weights)
  list(value = fit$coef[1], influence = function(y) (y - fitted) * sensitivity)
}

# The mean response in up to ten groups of rows, from the lowest predictions to the highest.
calibration_groups <- function(rows, mu, is_binary) {
  count <- min(10, max(length(mu) %/% 15, 2))
  groups <- split(seq_along(mu), ceiling(rank(mu, ties.method = "max") * count / length(mu)))
  table <- vapply(unname(groups), function(group) {
    members <- lapply(rows, `[`, group)
    se <- metric_error(members, function(y) y - mu[group], if (is_binary) mu[group])
    c(length(group), weighted_means(cbind(mu[group], members$y), members$weights), se)
  }, c(rows = 0, predicted = 0, observed = 0, se = 0))
  as.list(as.data.frame(t(table)))
}

warn_if_metrics_unsound <- function(rows, metrics, mu) {
  if (is.null(metrics$auc)) {
    return(invisible())
  }
  units <- rows$clusters %||% seq_along(rows$y)
  rarer <- min(sum(rows$weights * rows$y), sum(rows$weights * (1 - rows$y)))
  independent <- round(rarer / event_weight(rows, mu))
  if (mean(lengths(lapply(split(units, rows$split), unique))) < 10 || anyNA(metrics$auc)) {
    lacking <- if (anyNA(metrics$auc) || !anyDuplicated(cbind(units, rows$split))) {
      "rows of each class for that"
    } else {
      "clusters: they mostly show how rows rank within a cluster"
    }
    warn_plasso(
      "small_splits", "The AUC and the calibration slope compare rows within a split, and these ",
      "splits have too few ", lacking, ". Use fewer splits."
    )
  } else if (independent < 20) {
    warn_plasso(
      "few_events", "The held-out rows have only ", format(rarer, digits = 3), " of the rarer ",
      "class", if (independent != rarer) paste(", worth about", independent, "independent rows"),
      ". That is too few to judge a model by: its AUC, Brier score and calibration slope are ",
      "largely luck. Get at least 20, and better 100."
    )
  }
}
