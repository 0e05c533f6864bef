# Candidate recipes for the simulation columns that the paper's text does not reproduce.
# Every candidate is scored on the same data, against every printed mean of the settings below.
#
#   ./run Rscript benchmarks/open_questions.R [REPLICATIONS]
source("r_scripts/load.R")
plasso <- load_plasso("r_scripts")
replications <- as.integer(c(commandArgs(TRUE), 100)[1])
printed <- utils::read.csv("plasso_r/paper/data/published.csv")

small <- c(3, 2, 0, 0, 0.5, 0.5, 0, 0)
large <- rep(c(rep(0, 9), 5), 10)
settings <- rbind(
  expand.grid(table = "table1", n = c(50, 100, 200), sigma = c(1, 3), stringsAsFactors = FALSE),
  expand.grid(table = "table2", n = c(50, 200), sigma = 1, stringsAsFactors = FALSE),
  expand.grid(table = "table3", n = c(50, 100, 200), sigma = 1, stringsAsFactors = FALSE)
)

# One fit to all the training rows and one to each fold's, on a shared grid.
fit_paths <- function(data, folds, ...) {
  whole <- plasso$plasso_fit(data$x, data$y, lambda = 1e6, ...)
  spec <- plasso$complete_spec(utils::modifyList(
    c(whole$spec[names(whole$spec) != "penalty_weights"], loss = "pps", rule = "min"), list(...)
  ))
  lambdas <- whole$lambdas[-1]
  lapply(c(0, sort(unique(folds))), function(fold) {
    stage <- plasso$fit_stage(plasso$take_rows(data, folds != fold), NULL, spec)
    rescale <- whole$rescaling / plasso$glmnet_rescaling(stage$problem$penalty_weights)
    path <- plasso$lasso_path(stage$problem, lambdas * rescale, spec)
    list(
      path = path, lambdas = lambdas, sigma2 = plasso$stage_dispersion(stage, path, spec),
      covariance = if (spec$method == "wplasso") stage$full$model$covariance, test = folds == fold
    )
  })
}

# Each row's losses along a path: squared error and PPS, with and without w(x).
losses <- function(fit, rows) {
  error <- (rows$y - cbind(1, rows$x) %*% fit$path)^2
  w <- rep(1, nrow(error))
  if (!is.null(fit$covariance)) w <- plasso$variance_factor(fit$covariance, rows$x)
  pps <- function(variance) (log(variance) + error / variance) / 2
  list(
    squared = error, weighted = error / w, pps = pps(w %o% fit$sigma2),
    plain_pps = pps(rep(1, nrow(error)) %o% fit$sigma2)
  )
}

# The test PPS and zeros at the lambda of each rule.
outcomes <- function(label, drawn, rules, folds = drawn$folds, ...) {
  data <- plasso$make_rows(drawn$train$x, drawn$train$y)
  fits <- fit_paths(data, folds, ...)
  held_out <- lapply(fits[-1], function(fit) losses(fit, plasso$take_rows(data, fit$test)))
  by_fold <- function(loss) sapply(held_out, function(fold) colMeans(fold[[loss]]))
  chosen <- vapply(rules, function(rule) rule(by_fold, fits[[1]], nrow(data$x)), 0)
  data.frame(
    candidate = paste0(label, ", ", names(rules)),
    pps = colMeans(losses(fits[[1]], drawn$test)$pps)[chosen],
    zeros = colSums(fits[[1]]$path[-1, ] == 0)[chosen]
  )
}

within_sds <- function(loss, sds) {
  function(by_fold, fit, n) {
    mean <- rowMeans(by_fold(loss))
    which(mean <= min(mean) + sds * sd(by_fold(loss)[which.min(mean), ]))[1]
  }
}
minimum <- function(loss) within_sds(loss, 0)
bic <- function(by_fold, fit, n) which.min(n * log(fit$sigma2) + log(n) * colSums(fit$path != 0))
lasso_rules <- list(
  `CV minimum` = minimum("squared"), `1 se` = within_sds("squared", 1 / sqrt(5)),
  `1 sd` = within_sds("squared", 1), `2 sd` = within_sds("squared", 2),
  `CV by PPS` = minimum("pps"), `1 sd by PPS` = within_sds("pps", 1), BIC = bic
)
plasso_rules <- list(`squared error` = minimum("squared"), PPS = minimum("pps"))
wplasso_rules <- c(
  plasso_rules,
  list(`squared error / w` = minimum("weighted"), `PPS without w` = minimum("plain_pps"))
)

one_replication <- function(replication, setting) {
  beta <- if (setting$table == "table3") large else small
  df <- if (setting$table == "table2") 1.5 else Inf
  draw <- function(correlation) {
    plasso$simulate_linear(1, replication, setting$n, beta, setting$sigma, 2, correlation, df)
  }
  drawn <- draw(0.5)
  uncorrelated <- if (setting$table == "table3") draw(0) else drawn
  x_variances <- apply(drawn$train$x, 2, var)
  zero_mean <- plasso$prior_conjugate(
    numeric(length(beta) + 1), c(var(drawn$train$y), 2.85^2 / x_variances), 0.72, 2.58
  )
  ten <- rep_len(1:10, setting$n)
  scaled <- function(...) outcomes(..., method = "wplasso", as_published = TRUE)
  suppressWarnings(rbind(
    outcomes("alasso: ordinary lasso", drawn, lasso_rules, method = "lasso"),
    outcomes("alasso: ordinary lasso, 10 folds", drawn, lasso_rules[3], ten, method = "lasso"),
    outcomes("alasso: ordinary, uncorrelated", uncorrelated, lasso_rules[3], method = "lasso"),
    outcomes("alasso: Zou", drawn, lasso_rules[1:3], method = "alasso"),
    outcomes("plasso: as in the text", drawn, plasso_rules),
    outcomes("plasso: m = 0", drawn, plasso_rules, prior = zero_mean),
    outcomes("plasso: uncorrelated", uncorrelated, plasso_rules),
    scaled("wplasso: row-scaled", drawn, wplasso_rules),
    scaled("wplasso: row-scaled, m = 0", drawn, wplasso_rules[3:4], prior = zero_mean),
    scaled("wplasso: row-scaled, uncorrelated", uncorrelated, wplasso_rules[3:4]),
    outcomes("wplasso: weighted", drawn, wplasso_rules, method = "wplasso")
  ))
}

score_setting <- function(setting) {
  runs <- parallel::mclapply(seq_len(replications), one_replication, setting, mc.cores = 2)
  runs <- do.call(rbind, runs)
  name <- sprintf("n=%d sigma=%d", setting$n, setting$sigma)
  cells <- printed[printed$experiment == setting$table & printed$setting == name, ]
  # Table 2's mean PPS is infinite for plasso and alasso, so its zeros alone are scored.
  statistics <- if (setting$table == "table2") "zeros" else c("pps", "zeros")
  grid <- expand.grid(candidate = unique(runs$candidate), statistic = statistics)
  cbind(table = setting$table, setting = name, grid, t(mapply(function(candidate, statistic) {
    ours <- runs[runs$candidate == candidate, statistic]
    theirs <- cells[cells$method == sub(":.*", "", candidate), ]
    theirs <- theirs$printed[match(paste0(statistic, c("", " sd")), theirs$statistic)]
    z <- (mean(ours) - theirs[1]) / sqrt(var(ours) / replications + theirs[2]^2 / 500)
    c(ours = mean(ours), printed = theirs[1], z = z)
  }, as.character(grid$candidate), as.character(grid$statistic), USE.NAMES = FALSE)))
}

scores <- do.call(rbind, lapply(split(settings, seq_len(nrow(settings))), score_setting))
options(width = 200)
cat("Printed means within 3 standard errors, of 12, 2 and 6, at", replications, "replications\n")
print(tapply(abs(scores$z) <= 3, scores[c("candidate", "table")], sum))
cat("\nTable 3: means, with the printed ones first\n")
wide <- scores[scores$table == "table3", ]
for (method in c("alasso", "plasso", "wplasso")) {
  part <- wide[startsWith(as.character(wide$candidate), method), ]
  cell <- paste(sub(" .*", "", part$setting), part$statistic)
  means <- tapply(part$ours, list(droplevels(part$candidate), cell), mean)
  print(round(rbind(printed = tapply(part$printed, cell, mean), means), 2))
}
