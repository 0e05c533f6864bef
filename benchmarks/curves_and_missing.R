# The R competitors of curves_and_missing.py. None of it uses r_scripts.

# The linear predictor of gam(select = TRUE) at every row. It has all the columns, and a smooth for
# each with ten values or more.
gam_predictor <- function(x, y, family, train) {
  data <- data.frame(x[, apply(x[train, ], 2, stats::var) > 0])
  is_smooth <- vapply(data[train, ], function(column) length(unique(column)) >= 10, TRUE)
  terms <- ifelse(is_smooth, sprintf("s(%s, k = 5)", names(data)), names(data))
  data$y <- y
  formula <- stats::reformulate(terms, "y")
  fit <- mgcv::gam(formula, family, data[train, ], method = "REML", select = TRUE)
  as.vector(stats::predict(fit, data))
}

# With its real missing values.
whole_pima <- function() {
  datasets <- new.env()
  utils::data("PimaIndiansDiabetes2", package = "mlbench", envir = datasets)
  pima <- data.matrix(datasets$PimaIndiansDiabetes2)
  pima[, "diabetes"] <- pima[, "diabetes"] - 1
  pima
}

# Rubin's rules over 50 imputations by mice, which see y: each slope with its 90% interval.
mice_slopes <- function(x, y, columns) {
  imputed <- mice::mice(data.frame(x, y), m = 50, seed = 1, printFlag = FALSE)
  fits <- lapply(mice::complete(imputed, "all"), function(data) {
    stats::glm(y ~ ., stats::binomial(), data[c(columns, ncol(data))])
  })
  pooled <- summary(mice::pool(fits), conf.int = TRUE, conf.level = 0.9)
  unname(as.matrix(pooled[-1, c("estimate", "5 %", "95 %")]))
}
