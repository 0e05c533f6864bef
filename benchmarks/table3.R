# Can the paper's Table 3 come from the design that it states? docs/parity.md cites both checks.
#
#   ./run Rscript benchmarks/table3.R [REPLICATIONS]
source("r_scripts/load.R")
plasso <- load_plasso("r_scripts")
replications <- as.integer(c(commandArgs(TRUE), 100)[1])
printed <- utils::read.csv("plasso_r/paper/data/published.csv", colClasses = "character")
cells <- stats::reshape(
  printed[startsWith(printed$experiment, "table"), ],
  direction = "wide", idvar = c("experiment", "setting", "method"), timevar = "statistic"
)
names(cells) <- chartr(" ", "_", sub("printed.", "", names(cells), fixed = TRUE))

# 1. The count of replications. Each gives a whole number of zeros, so their sum and their sum of
# squares are whole, and both even or both odd. The printed mean and sd must round from such sums.
allows <- function(count, mean, sd) {
  limits <- function(text) as.numeric(text) + c(-0.5, 0.5) * 10^-nchar(sub(".*[.]", "", text))
  wholes <- function(ends) Filter(function(x) x >= ends[1] - 1e-7, floor(ends[1]):(ends[2] + 1e-7))
  any(vapply(wholes(count * limits(mean)), function(total) {
    any(wholes((count - 1) * limits(sd)^2 + total^2 / count) %% 2 == total %% 2)
  }, TRUE))
}

counts_allowed <- function(rows, most = 500) {
  toString(Filter(function(count) all(mapply(allows, count, rows$zeros, rows$zeros_sd)), 10:most))
}

cat("Counts from 10 to 500 that every printed mean and sd of the zeros allows\n")
is_table3 <- cells$experiment == "table3"
parts <- paste(cells$experiment, ifelse(is_table3, cells$setting, ""))
allowed <- vapply(split(cells, factor(parts, unique(parts))), counts_allowed, "")
cat(sprintf("%-22s %s\n", names(allowed), allowed), sep = "")
later_rows <- cells[is_table3 & cells$setting != "n=50 sigma=1", ]
cat("Table 3's last five rows together, up to 800:", counts_allowed(later_rows, 800), "\n")

# 2. The best that any rule for lambda could do: in each replication, look at the test rows.
# Returns the PPS and the zeros along the lasso's path and LAR's, at 500 fractions and every knot.
along_paths <- function(drawn, method) {
  fit <- suppressWarnings(plasso$printed_fit(drawn$train$x, drawn$train$y, method))
  fit$spec$tuning <- "gcv"
  stage <- plasso$restored_stage(fit, drawn$train$x, drawn$train$y)
  drops_by_path <- if (method == "alasso") TRUE else c(TRUE, FALSE)
  path <- do.call(cbind, lapply(drops_by_path, function(drops) {
    exact <- plasso$exact_path(stage$problem, fit$bound_weights, drops)
    cbind(exact$coef, plasso$exact_coef(exact, 1:499 / 500))
  }))
  w <- plasso$predictive_dispersion(replace(fit, "dispersion", 1), drawn$test$x)
  variance <- plasso$sparse_dispersion(stage, path)
  squares <- colMeans((drawn$test$y - plasso$linear_predictor(path, drawn$test))^2 / w)
  pps <- (log(variance) + mean(log(w)) + squares / variance) / 2
  list(pps = ifelse(variance > 0, pps, Inf), zeros = colSums(path[-1, ] == 0))
}

# For any price, a rule whose mean zeros are z has a mean PPS of at least
#   mean( min over the path of [PPS - price (zeros - z)] ).
least_pps <- function(runs, zeros, price) {
  vapply(runs, function(run) min(run$pps - price * (run$zeros - zeros)), 0)
}

bounds <- function(setting, method, zeros) {
  sizes <- as.numeric(regmatches(setting, gregexpr("[0-9]+", setting))[[1]])
  runs <- lapply(seq_len(replications), function(replication) {
    beta <- rep(c(numeric(9), 5), 10)
    along_paths(plasso$simulate_linear(sum(sizes), replication, sizes[1], beta, sizes[2]), method)
  })
  tightest <- function(price) mean(least_pps(runs, zeros, price))
  price <- stats::optimize(tightest, c(-1, 1), maximum = TRUE, tol = 1e-6)$maximum
  values <- cbind(any_rule = least_pps(runs, zeros, 0), same_zeros = least_pps(runs, zeros, price))
  c(colMeans(values), se = apply(values, 2, stats::sd) / sqrt(replications))
}

cat("\nThe least mean PPS of any rule, and of any with the printed mean of zeros\n")
table3 <- cells[is_table3, ]
least <- t(mapply(bounds, table3$setting, table3$method, as.numeric(table3$zeros)))
rownames(least) <- NULL
shown <- c("setting", "method", "pps", "pps_sd")
print(cbind(table3[shown], round(least, 3)), row.names = FALSE, width = 100)
