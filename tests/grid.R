# Fits a grid of settings with r_scripts alone, and writes the doubles raw.
#   Rscript grid.R R_SCRIPTS FOLDER
arguments <- commandArgs(TRUE)
source(file.path(arguments[1], "load.R"))
plasso <- load_plasso(arguments[1])
doubles <- function(name) readBin(file.path(arguments[2], name), "double", 1e6)
grid <- utils::read.table(file.path(arguments[2], "grid"), header = TRUE)

for (row in seq_len(nrow(grid))) {
  setting <- grid[row, ]
  x <- matrix(doubles("x"), ncol = 4)
  y <- doubles(setting$family)
  prior <- switch(setting$prior,
    raftery = plasso$prior_raftery(),
    g = plasso$prior_g(),
    conjugate = plasso$prior_conjugate(c(1, 0, 0, 0, 0), diag(5) + 0.5, 1, 3),
    flat = plasso$prior_flat(),
    gelman = plasso$prior_gelman(),
    chen_ibrahim = plasso$prior_chen_ibrahim()
  )
  options <- switch(setting$option,
    cv = list(seed = 3),
    short = list(lambdas = c(0.125, 0.03125), folds = 3, rule = "1se"),
    published = list(as_published = TRUE, loss = "pps"),
    rows = list(weights = doubles("weights"), offset = doubles("offset"), lambda = 0.0625),
    future = list(x_future = x[1:20, ], standardize = FALSE, tau = 0.25),
    mcmc = list(mcmc = plasso$mcmc_options(200, 20), lambda = 0.0625, lambdas = 0.125)
  )
  fit <- suppressWarnings(do.call(plasso$plasso_fit, c(
    list(x, y, setting$method, setting$family, setting$link, prior), options
  )))
  writeBin(
    c(
      fit$coef, fit$lambda, fit$dispersion, fit$penalty, fit$path, fit$cv$mean, fit$cv$se,
      fit$predicted$mean, plasso$plasso_predict(fit, x, options$offset)$mean,
      plasso$plasso_pps(fit, x, y, offset = options$offset)$pps
    ),
    file.path(arguments[2], paste0("result", row))
  )
}
