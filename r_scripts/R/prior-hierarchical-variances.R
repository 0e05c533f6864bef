# The Hierarchical prior's steps for its variances. docs/hierarchical.md defines them.

# nu: each term's coefficients have a t distribution with so many degrees of freedom.
term_df <- 2

# The scale is s = `unit` * `ratio`, where the ratio is of signal to noise if every term had v = s.
first_variances <- function(widths, is_flat, information, family) {
  is_learned <- widths > 0 & !is_flat
  count <- max(sum(is_learned), 1)
  unit <- 1 / (count * information)
  # Where the noise is estimated, one leap by chance lowers it, and so brings on the next.
  false_leaps <- if (family$is_binary) 4 else 0.2
  list(
    values = ifelse(is_flat, Inf, unit), unit = unit, ratio = 1, step_size = 1, log_update = 0,
    widths = widths, is_learned = is_learned, may_leap = is_learned,
    critical_value = stats::qchisq(false_leaps / max(count, 400), widths, lower.tail = FALSE)
  )
}

# v_g = (|beta_g|^2 / phi + nu s) / (d_g + nu), from each term's `squares` |beta_g|^2 / phi and its
# effective degrees of freedom `df`.
next_variances <- function(variances, squares, df) {
  learned <- variances$is_learned
  leaping <- leaping_terms(variances, squares, df)
  moved <- next_ratio(variances, squares[learned], df[learned])
  scale <- moved$unit * moved$ratio
  moved$values[learned] <- ((squares + term_df * scale) / (df + term_df))[learned]
  unshrunken <- squares * variances$widths / df^2
  moved$values[leaping] <- pmax(moved$values, unshrunken)[leaping]
  moved$may_leap[leaping] <- FALSE
  moved$is_settled <- length(leaping) == 0 && abs(log(moved$ratio / variances$ratio)) < 0.1
  moved
}

# The `log_update` is 0 where the evidence is stationary in s, under a prior that makes the square
# root of ratio / (1 + ratio) uniform. It alone would creep, so its `step_size` is that of the
# secant method.
next_ratio <- function(variances, squares, df) {
  ratio <- variances$ratio
  sizes <- squares / (variances$unit * ratio)
  weights <- term_df / (term_df + sizes)
  observed <- sum(weights * sizes) + 1 / (1 + ratio)
  expected <- sum(weights * df) + 2 / (1 + 1 / ratio)
  log_update <- log(observed / expected)
  share_left <- if (variances$log_update == 0) 0 else log_update / variances$log_update
  variances$step_size <- max(variances$step_size / max(1 - share_left, 1 / 2), 1)
  factor <- min(max(exp(variances$step_size * log_update), 1 / 10), 10)
  variances$ratio <- min(ratio * factor, 1e10)
  variances$log_update <- log_update
  variances
}

# Among very many terms, each is shrunk so much that even a strong one would never grow. So the one
# whose chi-square is furthest above its critical value leaps to its unshrunken size. Equal terms
# leap together.
leaping_terms <- function(variances, squares, df) {
  share <- df / variances$widths
  excess <- squares / (variances$values * share * (1 - share)) - variances$critical_value
  eligible <- which(variances$may_leap & share > 0 & share < 1 / 2 & excess > 0)
  eligible[excess[eligible] >= max(excess[eligible], 0) * (1 - 1e-6)]
}
