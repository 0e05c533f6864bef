# What journals ask of held-out predictions. `rows` has y, weights, and perhaps clusters and the
# `split` that held each row out. A metric has a `value`, and the `influence` that each row would
# have on it with the response y. docs/intervals.md gives the formulas.

# `rows` come from with_totals(), and `noise` from noise_share().
held_out_metrics <- function(rows, eta, family, noise = 0, mu = family$linkinv(eta),
                             unit = if (family$is_binary) event_weight(rows, mu)) {
  log_odds <- if (family$is_binary) log(mu / (1 - mu))
  # Runs spare many rows every iteration, and most of the work of the standard errors.
  runs <- if (family$is_binary) in_runs(rows, eta, log_odds)
  rough <- if (!is.null(runs)) {
    metrics_of(runs, seq_along(runs$y), stats::plogis(runs$log_odds), runs$log_odds, family)
  }
  metrics <- metrics_of(rows, eta, mu, log_odds, family, rough)
  errors <- vapply(names(metrics), function(name) {
    metric <- metrics[[name]]
    error <- if (!is.null(runs)) error_by_runs(rows, metric, runs, rough[[name]], unit)
    variance <- (error %||% metric_error(rows, metric$influence, unit))^2
    # The `crossed` part, in which a row's luck meets the model's, counts twice. That is because a
    # held-out row also trains the other splits' models.
    if (noise != 0 && !is.null(metric$crossed)) {
      variance <- variance + noise * metric_error(rows, metric$crossed, unit)^2
    }
    sqrt(variance)
  }, 0)
  values <- rbind(vapply(metrics, `[[`, 0, "value"), errors)
  stats::setNames(c(values), rbind(names(metrics), paste0(names(metrics), "_se")))
}

# `rough` has the metrics of any runs of these rows.
metrics_of <- function(rows, eta, mu, log_odds, family, rough = NULL) {
  error <- squared_error(rows, mu)
  metrics <- if (family$is_binary) {
    slope <- corrected(rows, rough$calibration_slope$fit, calibration_slope, log_odds)
    list(auc = area_under_curve(rows, eta), brier = error, calibration_slope = slope)
  } else {
    list(rmse = root_of(error))
  }
  metrics$r2 <- r_squared(rows, error, family$is_binary)
  shift <- rough$calibration_intercept$fit
  metrics$calibration_intercept <- corrected(rows, shift, calibration_intercept, mu, family)
  # A Gaussian response may have any origin, so a ratio would say nothing.
  if (!family$is_linear) {
    metrics$observed_over_expected <- observed_over_expected(rows, mu, family$is_binary)
  }
  metrics
}

# A metric from the `fit` of the runs. Its mean influence is one step of Newton's method, which
# corrects it. With no such fit, or if that step is not short, the rows are fitted themselves.
corrected <- function(rows, fit, metric_of, ...) {
  if (!is.null(fit)) {
    metric <- metric_of(rows, ..., fit = fit)
    step <- mean_of(rows, metric$influence(rows$y))
    if (abs(step) < 1e-5) {
      metric$value <- metric$value + step
      return(metric)
    }
  }
  metric_of(rows, ...)
}

undefined_metric <- list(value = NaN, influence = function(y) NaN * y)

# The standard error of the mean influence. `unit` is event_weight()'s answer, if y is binary.
metric_error <- function(rows, influence, unit) {
  seen <- error_of_mean(rows, influence(rows$y))
  if (is.null(unit)) seen else sqrt(seen^2 + unseen_variance(rows, influence, unit))
}

# The same from the `runs`, or NULL if their `rough` metric is not all but the rows' own.
error_by_runs <- function(rows, metric, runs, rough, unit) {
  seen <- if (is.null(rows$clusters) && !rows$has_proportions) {
    squares <- by_class(rough$influence(1)^2, rough$influence(0)^2)
    sqrt(mean_of(runs, squares(runs$y)) / (length(rows$y) - 1))
  } else {
    error_of_mean(rows, metric$influence(rows$y))
  }
  error <- sqrt(seen^2 + unseen_variance(runs, rough$influence, unit))
  if (isTRUE(abs(rough$value - metric$value) < min(error / 1000, 1e-5))) error
}

# A few events can agree by luck. So this is the variance of two more events and two more others, at
# random rows, much as in Agresti and Coull's interval for a proportion.
unseen_variance <- function(rows, influence, unit) {
  squares <- influence(1)^2 + influence(0)^2
  2 * mean_of(rows, rep_len(squares, length(rows$y))) * (unit / rows$total)^2
}

# The weight that one independent event has: 1 for plain rows or trials, and more if rows are
# weighted, or if the events of a cluster come together.
event_weight <- function(rows, mu) {
  residuals <- rows$y - mu
  errors <- rows$weights * residuals
  squares <- drop(crossprod(errors))
  # The second part is the spread within proportions.
  of_single_rows <- drop(crossprod(errors, residuals) + crossprod(rows$y, rows$others))
  if (!is.null(rows$clusters) && !identical(rows$by_cluster, identity)) {
    # An error that all the rows share is the model's, and no sign that events come together.
    shift <- calibration_intercept(rows, mu, binomial_family())$value
    if (is.finite(shift)) errors <- rows$weights * (rows$y - mu / (mu + (1 - mu) * exp(-shift)))
    squares <- max(squares, sum(rows$by_cluster(errors)^2))
  }
  squares / max(of_single_rows, 1e-300)
}

# A function of a binary y, from its two values. A proportion stands for its events and its others.
by_class <- function(as_event, as_other) {
  function(y) {
    if (identical(y, 1)) {
      return(as_event)
    }
    if (identical(y, 0)) as_other else y * as_event + (1 - y) * as_other
  }
}

# For a y of 0 or 1 the two ways agree, and the second is quicker.
squares_about <- function(rows, mu) {
  if (rows$has_proportions) by_class((1 - mu)^2, mu^2) else function(y) (y - mu)^2
}

# For a binary response, this is the Brier score.
squared_error <- function(rows, mu) {
  squares <- squares_about(rows, mu)
  value <- mean_of(rows, squares(rows$y))
  list(
    value = value, squares = squares, influence = function(y) squares(y) - value,
    crossed = function(y) 2 * (y - mu) * (mu - mean_of(rows, mu))
  )
}

root_of <- function(error) {
  root <- sqrt(error$value)
  of_root <- function(change) change / (2 * max(root, 1e-300))
  list(
    value = root, influence = function(y) of_root(error$squares(y)),
    crossed = function(y) of_root(error$crossed(y))
  )
}

# Against the mean of these rows themselves.
r_squared <- function(rows, error, is_binary) {
  if (is_constant(rows$y) && (!is_binary || rows$y[1] %in% 0:1)) {
    return(undefined_metric)
  }
  observed <- mean_of(rows, rows$y)
  squares <- squares_about(rows, observed)
  variance <- if (is_binary) observed * (1 - observed) else mean_of(rows, squares(rows$y))
  left <- error$value / variance
  list(
    value = 1 - left, influence = function(y) (left * squares(y) - error$squares(y)) / variance,
    crossed = function(y) error$crossed(y) / variance
  )
}

# The share of the predictions' variance that is the luck of the training rows, by the jackknife.
# `eta` has each split's model (column) at the same rows. A split holds out the share `held`.
noise_share <- function(eta, held) {
  agreement <- suppressWarnings(stats::cor(eta))
  # A flat model agrees with no other.
  min((1 - mean(replace(agreement, is.na(agreement), 0))) / held, 1)
}

# For each row, `f` of the values of its split.
by_split <- function(rows, f, values) {
  if (is.null(rows$split)) f(values) else stats::ave(values, rows$split, FUN = f)
}

mean_in_split <- function(rows, values) {
  if (is.null(rows$split)) {
    return(mean_of(rows, values))
  }
  by_split(rows, sum, rows$weights * values) / by_split(rows, sum, rows$weights)
}

# Only rows of one split are compared. A split that is rich in events was predicted from rows that
# are poor in them, so pooling the splits would put noise well below 0.5.
area_under_curve <- function(rows, eta) {
  below <- function(mass) {
    if (is.null(rows$split)) {
      return(mass_below(mass, eta))
    }
    unsplit(Map(mass_below, split(mass, rows$split), split(eta, rows$split)), rows$split)
  }
  others_below <- below(rows$others)
  all_others <- by_split(rows, sum, rows$others)
  all_events <- by_split(rows, sum, rows$events)
  pairs <- if (is.null(rows$split)) all_events * all_others else sum(rows$events * all_others)
  value <- drop(crossprod(rows$events, others_below)) / pairs
  # DeLong's components: the pairs that each row wins, above its share.
  wins <- by_class(
    as_event = others_below - value * all_others,
    as_other = (1 - value) * all_events - below(rows$events)
  )
  influence <- function(y) wins(y) * rows$total / pairs
  list(value = value, influence = influence, crossed = influence)
}

# For each row, the mass of those with a smaller eta, and half of that of those with the same.
mass_below <- function(mass, eta) {
  if (!is.unsorted(eta, strictly = TRUE)) {
    return(cumsum(mass) - mass / 2)
  }
  if (is.unsorted(eta)) {
    ranked <- order(eta)
    return(replace(mass, ranked, mass_below(mass[ranked], eta[ranked])))
  }
  so_far <- c(0, cumsum(mass))
  (so_far[findInterval(eta, eta, left.open = TRUE) + 1] + so_far[findInterval(eta, eta) + 1]) / 2
}

# The slope of a logistic regression on the predicted log-odds. For the same reason, each split has
# its own intercept. NaN if the predictions are flat, or separate the classes.
calibration_slope <- function(rows, log_odds, fit = NULL) {
  x <- log_odds - mean_in_split(rows, log_odds)
  fit <- fit %||% calibration_fit(rows, x)
  if (is.null(fit)) {
    return(undefined_metric)
  }
  line <- function(coef) x * coef[1] + coef[-1][fit$intercepts]
  fitted <- 1 / (1 + exp(line(-fit$coef)))
  sensitivity <- line(chol2inv(fit$root)[, 1] * rows$total)
  influence <- function(y) {
    values <- (y - fitted) * sensitivity
    values[is.na(fit$intercepts)] <- 0
    values
  }
  list(value = fit$coef[1], influence = influence, crossed = influence, fit = fit)
}

# That regression, with the number of each row's intercept: NA in a split that has only one class.
calibration_fit <- function(rows, x) {
  rate <- mean_in_split(rows, rows$y)
  kept <- rate > 0 & rate < 1
  if (max(0, abs(x[kept])) <= 1e-9) {
    return(NULL)
  }
  intercepts <- if (is.null(rows$split)) 1 else match(rows$split, unique(rows$split[kept]))
  marks <- if (is.null(rows$split)) 1 else outer(intercepts[kept], unique(intercepts[kept]), "==")
  design <- cbind(x[kept], marks)
  kept_rows <- list(y = rows$y[kept], weights = rows$weights[kept])
  fit <- damped_newton(design, kept_rows, binomial_family(), numeric(ncol(design)))
  if (!is.null(fit)) c(fit, list(intercepts = intercepts))
}

# Calibration in the large: the shift that makes the predictions add up to the responses. It is
# added to mu if Gaussian, to logit(mu) if binary, and otherwise to log(mu), whatever the link.
calibration_intercept <- function(rows, mu, family, fit = NULL) {
  observed <- mean_of(rows, rows$y)
  if (is_constant(rows$y) && rows$y[1] %in% family$edges) {
    return(undefined_metric)
  }
  if (family$is_linear) {
    value <- observed - mean_of(rows, mu)
    return(list(value = value, influence = function(y) y - mu - value))
  }
  if (family$is_binary) {
    odds_against <- (1 - mu) / mu
    moved <- function(shift) 1 / (1 + odds_against * exp(-shift))
    gap <- function(shift) stats::qlogis(mean_of(rows, moved(shift))) - stats::qlogis(observed)
    value <- fit %||% stats::uniroot(gap, c(-1, 1), extendInt = "upX", tol = 1e-12)$root
    fitted <- moved(value)
    information <- mean_of(rows, fitted * (1 - fitted))
  } else {
    value <- log(observed / mean_of(rows, mu))
    fitted <- mu * exp(value)
    information <- observed
  }
  list(value = value, influence = function(y) (y - fitted) / information, fit = value)
}

observed_over_expected <- function(rows, mu, is_binary) {
  expected <- mean_of(rows, mu)
  value <- mean_of(rows, rows$y) / expected
  # With no counts at all, every influence would be 0.
  if (value == 0 && !is_binary) expected <- NaN
  list(value = value, influence = function(y) (y - value * mu) / expected)
}

# The mean response in up to ten groups of rows, from the lowest predictions to the highest.
calibration_groups <- function(rows, mu, is_binary) {
  count <- min(10, max(length(mu) %/% 15, 2))
  ranked <- if (is.unsorted(mu)) order(mu) else seq_along(mu)
  sorted <- mu[ranked]
  # Equal predictions stay together, in the higher group.
  firsts <- sorted[(seq_len(count - 1) * length(mu)) %/% count + 1]
  ends <- unique(c(0, findInterval(firsts, sorted, left.open = TRUE), length(mu)))
  table <- vapply(seq_along(ends)[-1], function(k) {
    group <- ranked[(ends[k - 1] + 1):ends[k]]
    members <- with_totals(lapply(rows[c("y", "weights", "clusters")], `[`, group), is_binary)
    means <- mu[group]
    se <- metric_error(members, function(y) y - means, if (is_binary) event_weight(members, means))
    c(length(group), mean_of(members, means), mean_of(members, members$y), se)
  }, c(rows = 0, predicted = 0, observed = 0, se = 0))
  as.list(as.data.frame(t(table)))
}

warn_if_metrics_unsound <- function(rows, metrics, mu, unit = event_weight(rows, mu)) {
  if (is.null(metrics$auc)) {
    return(invisible())
  }
  rarer <- min(sum(rows$events), sum(rows$others))
  if (rarer == 0) {
    warn_plasso(
      "few_events", "The held-out rows have only one class, so they give no AUC, R-squared, or ",
      "calibration slope or intercept. Get at least 20 rows of each class, and better 100."
    )
    return(invisible())
  }
  units <- rows$clusters %||% seq_along(rows$y)
  independent <- round(rarer / unit)
  has_small_splits <- length(unique(rows$split)) > 1 &&
    mean(lengths(lapply(split(units, rows$split), unique))) < 10
  if (has_small_splits || anyNA(metrics$auc)) {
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
