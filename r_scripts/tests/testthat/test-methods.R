cars <- transform(mtcars, cyl = factor(cyl), am = c("auto", "manual")[am + 1])
unpenalised <- list(method = "lasso", refit = TRUE, lambda = 0)

test_that("with no penalty the methods give what glm's give", {
  gappy <- replace(cars, cbind(3, 6), NA)
  models <- list(
    list(mpg ~ cyl:wt + hp, gaussian()), list(carb ~ am + wt + offset(log(gear)), poisson()),
    list(cbind(vs + 1, carb) ~ I(hp > 100):wt, binomial("probit"))
  )
  for (model in models) {
    shared <- list(
      formula = model[[1]], data = gappy, family = model[[2]], subset = quote(qsec > 15),
      na.action = na.exclude
    )
    fit <- do.call(plasso, c(shared, unpenalised))
    theirs <- do.call(glm, c(shared, list(control = list(epsilon = 1e-14))))
    for (type in c("response", "deviance", "pearson", "working")) {
      expect_equal(residuals(fit, type), unname(residuals(theirs, type)), tolerance = 1e-6)
    }
    expect_equal(predict(fit, type = "link"), predict(theirs), tolerance = 1e-6)
    expect_equal(fitted(fit, type = "link"), unname(predict(theirs)), tolerance = 1e-6)
    expect_equal(predict(fit, gappy), predict(theirs, gappy, "response"), tolerance = 1e-6)
    expect_equal(c(AIC(fit), deviance(fit)), c(AIC(theirs), deviance(theirs)))
    expect_identical(nobs(fit), nobs(theirs))
    expect_equal(model.frame(fit), model.frame(theirs), ignore_attr = TRUE)
    expect_equal(formula(fit), formula(theirs))
  }
})

test_that("weights and offsets are found again in new rows", {
  data <- transform(esoph, n = ncases + ncontrols)[c("agegp", "alcgp", "ncases", "n")]
  counts <- plasso(cbind(ncases, n - ncases) ~ agegp + alcgp, data, binomial())
  shares <- plasso(I(ncases / n) ~ agegp + alcgp, data, binomial(), weights = n)
  expect_equal(pps(shares, data[1:40, ]), pps(counts, data[1:40, ]))
  apart <- plasso(I(ncases / n) ~ agegp + alcgp, data, binomial(), weights = data$n)
  expect_warning(pps(apart, data), "weights gives no trial counts")
  inside <- plasso(ncases ~ agegp + alcgp + offset(log(n)), data, poisson())
  outside <- plasso(ncases ~ agegp + alcgp, data, poisson(), offset = log(n))
  expect_identical(predict(outside, data[9:1, ]), predict(inside, data[9:1, ]))
  expect_identical(selected_columns(outside), c("agegp", "alcgp", "n"))
})

test_that("update changes the formula or an argument, and keeps a size", {
  within_function <- function(table) {
    fit <- plasso(mpg ~ ., table, refit = TRUE)
    list(update(fit, . ~ . - wt, subset = hp > 60), update(at(fit, size = 1), seed = 2))
  }
  updated <- within_function(cars)
  expect_identical(updated[[1]]$cv, plasso(mpg ~ . - wt, cars[cars$hp > 60, ], refit = TRUE)$cv)
  expect_length(updated[[2]]$selected, 1)
  expect_identical(update(plasso(cars["wt"], cars$mpg), lambda = 2)$lambda, 2)
})

test_that("folds may be a column, which follows the subset", {
  expected <- plasso(mpg ~ wt + hp, cars[-1, ], folds = cars$gear[-1])$cv
  expect_identical(plasso(mpg ~ wt + hp, cars, folds = gear, subset = -1)$cv, expected)
  expect_identical(plasso(mpg ~ wt + hp, cars[-1, ], folds = "gear")$cv, expected)
})

test_that("an argument that names no column is the caller's own", {
  wrapper <- function(...) plasso(...)
  within_function <- function(gear, w) wrapper(mpg ~ wt + hp, cars, folds = gear, weights = w)
  w <- rep(1, 32)
  expected <- plasso(cars[c("wt", "hp")], cars$mpg, folds = 3, weights = cars$carb)
  expect_identical(within_function(3, cars$carb)$cv, expected$cv)
  expect_equal(sigma(expected)^2, expected$dispersion)
  degree <- 2
  selection <- select_variables(cars$mpg ~ poly(cars$wt, degree) + cars$hp)
  expect_identical(lengths(selection$tradeoff$variables), 0:2)
  expect_error(coef(selection), "Take one first")
})

test_that("a gap gives NA only where the prediction needs the value", {
  fit <- plasso(mpg ~ poly(wt, 2) + am + hp, cars, penalty_weights = c(hp = Inf, am = 0))
  rows <- data.frame(wt = c(3, NA, 3), am = c("auto", "auto", NA), hp = NA)
  expect_identical(unname(is.na(predict(fit, rows))), c(FALSE, TRUE, TRUE))
  expect_identical(predict(fit, rows, interval = 0.9)[1, ], predict(fit, rows[1, ], interval = 0.9))
  expect_identical(predict(fit, rows[2, ]), c(`2` = NA_real_))
  spline <- plasso(mpg ~ splines::ns(wt, 2), cars)
  expect_identical(predict(spline, data.frame(wt = NA)), c(`1` = NA_real_))
  expect_identical(fit$selected_columns, c("wt", "am"))
})

test_that("no method ignores an argument", {
  fit <- plasso(mpg ~ wt, cars)
  for (method in c(print, summary, coef, fitted, residuals, nobs, deviance, logLik, model.frame)) {
    expect_error(method(fit, size = 2), "no argument 'size'")
  }
  pdf(NULL)
  on.exit(dev.off())
  plot(fit, "cv", xlim = c(-50, 50))
  expect_gt(par("usr")[2], 50)
})

test_that("broom's verbs work", {
  skip_if_not_installed("generics")
  fit <- plasso(vs ~ wt + am + qsec, cars, binomial(), penalty_weights = c(am = Inf))
  tidied <- generics::tidy(fit, exponentiate = TRUE)
  expect_equal(setNames(tidied$estimate, tidied$term), exp(coef(fit)[coef(fit) != 0]))
  expect_equal(generics::glance(fit)$cv_loss, min(fit$cv$mean))
  expect_equal(sum(generics::augment(fit)$.resid^2), deviance(fit))
  augmented <- generics::augment(fit, newdata = cars[3:1, ], type.predict = "response")
  expect_equal(augmented$.fitted, fitted(fit)[3:1])
})

test_that("augment replaces another model's columns", {
  skip_if_not_installed("generics")
  first <- generics::augment(plasso(mpg ~ hp, cars), cars)
  fit <- plasso(mpg ~ wt, cars)
  expect_identical(generics::augment(fit, first), generics::augment(fit, cars))
  expect_identical(generics::augment(fit, newdata = first), generics::augment(fit, newdata = cars))
})

test_that("a column that others determine is NA, as in lm", {
  cars$pounds <- 1000 * cars$wt
  theirs <- lm(mpg ~ wt + hp + pounds, cars)
  expect_warning(
    fit <- plasso(formula(theirs), cars, method = "lasso", lambda = 0, tol = 1e-20),
    "'wt', 'pounds'.*not estimable"
  )
  expect_equal(summary(fit)$coef, unname(coef(theirs)))
  expect_false(anyNA(coef(fit)))
  expect_output(print(fit), "NA is not estimable")
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(fit)$estimate, unname(coef(theirs)))
})

test_that("BIC counts weights as repeated rows, and nobs counts rows", {
  fit <- do.call(plasso, c(list(am ~ wt, cars, "binomial", weights = rep(2, 32)), unpenalised))
  expect_equal(BIC(fit), BIC(glm(factor(am) ~ wt, binomial(), rbind(cars, cars))))
  expect_identical(nobs(fit), 32L)
})

test_that("standardize and clusters are refused only where they have no meaning", {
  expect_error(plasso(mpg ~ wt, cars, method = "alasso", standardize = FALSE), "no meaning")
  compared <- function(...) compare_methods(mpg ~ wt + hp, cars, lambda = 0.1, ...)$pps
  expect_identical(compared(standardize = FALSE)[3], compared()[3])
  expect_length(compared(clusters = rep(1:16, 2)), 4)
  fit <- plasso(mpg ~ wt, cars, lambda = 0, clusters = carb)
  expect_equal(confint(fit), confint(update(fit, refit = TRUE)), tolerance = 1e-6)
  expect_error(update(fit, lambda = 0.1), "clusters has no meaning")
})

test_that("a model speaks of its search, and of successes", {
  selection <- select_variables(cbind(vs, 1 - vs) ~ wt, cars, "binomial")
  expect_output(print(selection), "probability of a success")
  expect_output(print(at(selection, size = 1)), "probability of a success")
  expect_error(plot(at(selection, size = 1), "cv"), "one model of a search")
})

test_that("select_variables gives models that the methods take", {
  selection <- select_variables(mpg ~ cyl + log(wt) * am + hp, cars, keep = "am", max_size = 2)
  expect_identical(selection$tradeoff$variables, list("am", c("am", "wt")))
  small <- at(selection, size = 2)
  cars$means <- small$predictive_mean
  expect_equal(fitted(small), unname(fitted(lm(means ~ log(wt) * am, cars))))
  expect_output(print(selection), "[+] wt [(][0-9]+%[)]")
  expect_output(print(small), "selected [(]gaussian[)]: 2 of 4 variables")
  expect_false("wt" %in% selected_columns(update(small, . ~ cyl + am + hp)))
  expect_error(select_variables(mpg ~ ., cars, refit = TRUE), "no option 'refit'")
  expect_error(at(selection, budget = 1), "needs costs")
  pdf(NULL)
  on.exit(dev.off())
  plot(select_variables(mpg ~ wt + hp, cars, costs = c(wt = 70, hp = 30)))
  expect_gt(par("usr")[2], 100)
})

test_that("a negative binomial's methods are glm.nb's", {
  skip_if_not_installed("MASS")
  theirs <- MASS::glm.nb(Days ~ ., MASS::quine)
  fit <- plasso(Days ~ ., MASS::quine, "negbin", method = "lasso", lambda = 0, tol = 1e-14)
  expect_equal(AIC(fit), AIC(theirs))
  expect_equal(family(fit)$aic(theirs$y, 1, fitted(fit), 1), -theirs$twologlik)
  expect_equal(deviance(fit), deviance(theirs), tolerance = 1e-6)
  expect_equal(residuals(fit, "pearson"), unname(residuals(theirs, "pearson")), tolerance = 1e-5)
})

test_that("intervals and comparisons have their methods", {
  fit <- plasso(mpg ~ wt + hp, cars, prior = prior_flat(), refit = TRUE, lambda = 0)
  expect_equal(confint(fit), confint(lm(mpg ~ wt + hp, cars)))
  expect_error(confint(plasso(mpg ~ wt + hp, cars)), "Fit again with refit")
  scores <- compare_methods(mpg ~ wt + hp, cars, metrics = TRUE, lambda = 0.1)
  held_out <- attr(scores, "predictions")
  expect_equal(scores["lasso", "rmse"], sqrt(mean((cars[held_out$row, "mpg"] - held_out$lasso)^2)))
  expect_error(compare_methods(mpg ~ wt, cars, keep = "wt"), "without the method 'select'")
  pdf(NULL)
  on.exit(dev.off())
  plot_calibration(scores)
  expect_gt(par("usr")[2], 20)
  skip_if_not_installed("generics")
  tidied <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.8)
  expect_equal(tidied$conf.high, unname(confint(fit, level = 0.8)[, 2]))
})
