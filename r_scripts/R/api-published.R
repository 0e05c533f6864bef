# All that `as_published` changes. The paper's tables do not all follow its equations, and these
# departures are our inferences from the printed numbers. Each stage reads its own switch.
with_departures <- function(spec) {
  published <- function(method) spec$as_published && spec$method == method
  # The linear "alasso" columns lie on the ordinary lasso's path.
  spec$adaptive <- spec$method == "alasso" && !(published("alasso") && spec$family == "gaussian")
  # x and y-bar are divided by sqrt(w(x)), and the intercept's column is not.
  spec$row_scaled <- published("wplasso")
  # Under GCV, sigma^2 is s^2 plus the mean square that this row-scaled problem leaves.
  spec$row_scaled_variance <- spec$row_scaled && identical(spec$tuning, "gcv")
  # The held-out PPS ignores w(x).
  spec$loss_uses_w <- spec$method == "wplasso" &&
    !(published("wplasso") && identical(spec$loss, "pps"))
  # arm::bayesglm itself runs, however wide the data.
  spec$always_arm <- spec$as_published
  # Raftery's prior is centred on the least-squares intercept, however wild that is.
  spec$always_ols <- spec$as_published
  spec
}
