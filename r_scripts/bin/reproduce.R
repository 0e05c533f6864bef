# Computes an exported fit again, and says whether it is the same. It needs R, glmnet and arm.
# In the export's folder:  Rscript reproduce.R
# Or source() it there, and then look at `fit`, `full` and `lasso`.
source("plassor/load.R")
plassor <- load_plasso("plassor")
export <- plassor$read_export(".")

# The whole method: full model, path, and the choice of lambda.
fit <- plassor$replay_export(export)
checks <- Map(plassor$agreement, plassor$exported_values(fit, export), export$expected)

# The full model as a plain call, where arm's bayesglm gave it.
given <- plassor$bayesglm_inputs(fit, export)
if (!is.null(given)) {
  full <- suppressWarnings(arm::bayesglm(
    given$y ~ given$x,
    family = given$family, weights = given$weights, offset = given$offset,
    prior.scale = given$scale, prior.scale.for.intercept = given$intercept_scale,
    prior.df = given$df, prior.df.for.intercept = given$df
  ))
  checks$`bayesglm()` <- plassor$agreement(coef(full), given$coef)
}

# The lasso as a plain call, down to the chosen lambda. Its y is the predictive means. `shift`
# is the part of the intercept, if any, that is in the offset so that a logistic fit can start.
given <- plassor$glmnet_inputs(fit, export)
if (!is.null(given)) {
  glmnet::glmnet.control(epsnr = 10 * given$tol, mxitnr = 100)
  lasso <- suppressWarnings(glmnet::glmnet(
    given$x, given$y,
    family = given$family, weights = given$weights, offset = given$offset,
    lambda = given$lambdas, penalty.factor = given$penalty_factor,
    standardize = given$standardize, thresh = given$tol, maxit = given$max_iter
  ))
  plain <- coef(lasso)[, length(given$lambdas)]
  plain[1] <- plain[1] + given$shift
  checks$`glmnet()` <- plassor$agreement(plain, given$coef)
}

print(stats::setNames(fit$coef, c("(Intercept)", export$columns))[fit$coef != 0])
cat(sprintf("\n%-16s %s", names(checks), checks), "\n", sep = "")
if (!is.null(export$plain$files)) {
  cat("\nplain.R uses none of our code, and should choose lambda =", fit$lambda, "\n")
}
if (!is.null(export$plain$not_written)) {
  cat("\nThis export has no plain script, because ", export$plain$not_written, ".\n", sep = "")
}
if ("WRONG" %in% checks) stop("This is not the fit that was exported.", call. = FALSE)
