# Which path and which criterion give Table 2's plasso and wplasso? docs/parity.md cites this.
#
#   ./run Rscript benchmarks/open_questions.R [REPLICATIONS]
source("r_scripts/load.R")
plasso <- load_plasso("r_scripts")
replications <- as.integer(c(commandArgs(TRUE), 500)[1])
printed <- utils::read.csv("plasso_r/paper/data/published.csv")
printed <- printed[printed$experiment == "table2" & printed$method != "alasso", ]
means <- printed[printed$statistic == "zeros", ]
sds <- printed$printed[printed$statistic == "zeros sd"]

# The count of zeros that each pair of a path and a criterion gives.
zeros <- function(rows, method) {
  fit <- suppressWarnings(plasso$printed_fit(rows$x, rows$y, method))
  stage <- plasso$restored_stage(fit, rows$x, rows$y)
  noise <- plasso$least_squares_variance(rows, fit$bound_weights)
  lasso <- plasso$exact_coef(plasso$exact_path(stage$problem, fit$bound_weights), 0:99 / 99)
  unlist(lapply(list(LAR = fit$path, lasso = lasso), function(path) {
    # Positions stand in for the lambdas.
    chosen <- c(
      Cp = plasso$mallows_cp(stage, path, 1:100, noise)$choice,
      GCV = plasso$generalised_cv(stage, path, 1:100)$choice
    )
    vapply(chosen, function(position) sum(path[-1, position] == 0), 0)
  }))
}

# Ours less the printed mean, in standard errors of that difference.
gaps <- mapply(function(setting, method, mean, sd) {
  sizes <- as.numeric(regmatches(setting, gregexpr("[0-9]+", setting))[[1]])
  beta <- c(3, 2, 0, 0, 0.5, 0.5, 0, 0)
  runs <- sapply(seq_len(replications), function(replication) {
    drawn <- plasso$simulate_linear(sum(sizes), replication, sizes[1], beta, sizes[2], df = 1.5)
    zeros(drawn$train, method)
  })
  (rowMeans(runs) - mean) / sqrt(apply(runs, 1, stats::var) / replications + sd^2 / 500)
}, means$setting, means$method, means$printed, sds)

cat("Table 2's", ncol(gaps), "mean counts of zeros, with", replications, "replications\n")
print(round(cbind(within_3_se = rowSums(abs(gaps) <= 3), mean_gap_in_se = rowMeans(gaps)), 2))
