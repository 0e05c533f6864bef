# The candidate recipes for Tables 1 to 3 that docs/parity.md cites, on other data than its run.
#
#   ./run Rscript benchmarks/open_questions.R [REPLICATIONS]
source("r_scripts/load.R")
plasso <- load_plasso("r_scripts")
replications <- as.integer(c(commandArgs(TRUE), 150)[1])
printed <- utils::read.csv("plasso_r/paper/data/published.csv")
settings <- unique(printed[startsWith(printed$experiment, "table"), c("experiment", "setting")])

# Raftery's prior, but with the intercept that lm() gives even when p >= n.
lm_prior <- function(rows) {
  m <- c(coef(lm(rows$y ~ rows$x))[[1]], numeric(ncol(rows$x)))
  plasso$prior_conjugate(m, c(var(rows$y), 2.85^2 / apply(rows$x, 2, var)), 0.72, 2.58)
}

candidates <- function(rows) {
  by_gcv <- list(tuning = "gcv", grid = "fraction", tol = 1e-10)
  wide <- list(
    `plasso: mean(y)` = by_gcv, `plasso: lm()` = c(by_gcv, prior = list(lm_prior(rows))),
    `wplasso: mean(y)` = by_gcv, `wplasso: lm()` = c(by_gcv, prior = list(lm_prior(rows)))
  )
  c(
    list(
      `alasso: over lambda` = list(rule = "1sd"),
      `alasso: over the fraction` = list(rule = "1sd", grid = "fraction", fractions = 0:1000 / 1000)
    ),
    if (ncol(rows$x) >= nrow(rows$x)) wide
  )
}

one_replication <- function(replication, table, n, sigma) {
  beta <- if (table == "table3") rep(c(rep(0, 9), 5), 10) else c(3, 2, 0, 0, 0.5, 0.5, 0, 0)
  df <- if (table == "table2") 1.5 else Inf
  drawn <- plasso$simulate_linear(n + sigma, replication, n, beta, sigma, df = df)
  options <- candidates(drawn$train)
  do.call(rbind, Map(function(candidate, options) {
    shared <- list(method = sub(":.*", "", candidate), as_published = TRUE, folds = drawn$folds)
    fit <- suppressWarnings(do.call(plasso$plasso_fit, c(drawn$train, shared, options)))
    pps <- plasso$plasso_pps(fit, drawn$test$x, drawn$test$y, drop_constant = TRUE)$pps
    data.frame(candidate, pps, zeros = sum(fit$coef[-1] == 0))
  }, names(options), options))
}

score_setting <- function(table, setting) {
  sizes <- as.numeric(regmatches(setting, gregexpr("[0-9]+", setting))[[1]])
  runs <- do.call(rbind, lapply(seq_len(replications), one_replication, table, sizes[1], sizes[2]))
  cells <- printed[printed$experiment == table & printed$setting == setting, ]
  # Table 2's mean PPS is infinite for alasso, so its zeros alone are scored.
  statistics <- if (table == "table2") "zeros" else c("pps", "zeros")
  grid <- expand.grid(candidate = unique(runs$candidate), statistic = statistics)
  cbind(table, setting, grid, t(mapply(function(candidate, statistic) {
    ours <- runs[runs$candidate == candidate, statistic]
    theirs <- cells[cells$method == sub(":.*", "", candidate), ]
    theirs <- theirs$printed[match(paste0(statistic, c("", " sd")), theirs$statistic)]
    margin <- 3 * sqrt(var(ours) / replications + theirs[2]^2 / 500)
    # As in the audit, a margin above a quarter of the printed number shows nothing.
    agrees <- abs(mean(ours) - theirs[1]) <= margin && margin <= theirs[1] / 4
    c(ours = mean(ours), printed = theirs[1], agrees = agrees)
  }, as.character(grid$candidate), as.character(grid$statistic), USE.NAMES = FALSE)))
}

scores <- do.call(rbind, unname(Map(score_setting, settings$experiment, settings$setting)))
cat("Printed means within 3 standard errors, at", replications, "replications\n")
print(tapply(scores$agrees, scores[c("candidate", "table")], sum))
cat("\nTable 3\n")
print(scores[scores$table == "table3", -1], digits = 4, row.names = FALSE)
