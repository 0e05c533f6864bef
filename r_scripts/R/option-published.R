# All that `as_published` changes. The paper's tables do not all follow its equations, and these
# departures are our inferences from the printed numbers. Each stage reads its own switch.
departures <- function(spec) {
  published <- function(method) spec$as_published && spec$method == method
  is_pps <- identical(spec$loss, "pps")
  list(
    # The linear "alasso" columns lie on the ordinary lasso's path.
    adaptive = spec$method == "alasso" && !(published("alasso") && spec$family == "gaussian"),
    # x and y-bar are divided by sqrt(w(x)), and the intercept's column is not.
    row_scaled = published("wplasso"),
    # Under GCV, sigma^2 is s^2 plus the mean square that this row-scaled problem leaves.
    row_scaled_variance = published("wplasso") && identical(spec$tuning, "gcv"),
    # The held-out PPS ignores w(x).
    loss_uses_w = spec$method == "wplasso" && !(published("wplasso") && is_pps),
    # arm::bayesglm itself runs, however wide the data.
    always_arm = spec$as_published,
    # Raftery's prior is centred on the least-squares intercept, however wild that is.
    always_ols = spec$as_published
  )
}
