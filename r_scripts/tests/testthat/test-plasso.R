cars <- transform(mtcars, cyl = factor(cyl), am = c("auto", "manual")[am + 1])

test_that("with no penalty a formula gives what glm gives", {
  formula <- carb ~ cyl * am + poly(hp, 2) + log(wt) + offset(log(gear))
  fit <- plasso(
    formula, cars, poisson(),
    method = "lasso", refit = TRUE, lambda = 0, weights = vs + 1
  )
  theirs <- glm(formula, poisson(), cars, weights = vs + 1)
  expect_equal(unname(coef(fit)), unname(coef(theirs)), tolerance = 1e-6)
  expect_equal(predict(fit, cars[3:1, ]), fitted(theirs)[3:1], tolerance = 1e-6)
  scores <- -dpois(cars$carb, fitted(theirs), log = TRUE)
  expect_equal(pps(fit, cars), weighted.mean(scores, cars$vs + 1))
  expect_equal(residuals(fit), unname(residuals(theirs, "response")), tolerance = 1e-6)
  expect_true(all(c("cyl[6]", "cyl[8]:am[manual]") %in% names(coef(fit))))
})

test_that("a binary response may take any form", {
  fit <- function(y, ...) unname(coef(plasso(cars["wt"], y, binomial(), lambda = 0.05, ...)))
  expect_identical(fit(cars$am), fit(mtcars$am))
  expect_identical(fit(factor(cars$am), event = "auto"), fit(mtcars$am == 0))
  expect_identical(fit(cbind(cars$vs, 2)), fit(cars$vs / (cars$vs + 2), weights = cars$vs + 2))
})

test_that("predictions need only the selected columns, by name", {
  fit <- plasso(mpg ~ wt + hp + am, cars, penalty_weights = c(am = Inf))
  hp <- cars$hp
  expect_identical(predict(fit, transform(cars[c("hp", "wt")], am = NA)), predict(fit, cars))
  expect_error(predict(fit, cars["wt"]), "column named 'hp'")
  weighted <- plasso(mpg ~ wt + am, cars, method = "wplasso", penalty_weights = c(am = Inf))
  expect_error(predict(weighted, cars["wt"], interval = 0.9), "needs every predictor")
  expect_identical(at(fit, size = 1)$selected, fit$ranking$predictor[1])
})

test_that("errors and warnings name the user's columns", {
  expect_error(plasso(mpg ~ ., replace(cars, cbind(2, 4), NA)), "'hp' has a missing.*Mazda RX4 Wag")
  expect_error(plasso(mpg ~ ., cbind(cars, id = rownames(cars))), "'id' looks like an identifier")
  expect_error(plasso(mpg ~ ., cars, lambda = 1, folds = 3), "folds has no meaning")
  expect_error(plasso(mpg ~ ., cars, lamda = 1), "no option 'lamda'")
  expect_error(plasso(mpg ~ ., cars, "poisson"), "y is 22.8 in row 'Datsun 710'")
  expect_warning(plasso(mpg ~ ., cbind(cars, `a\\1` = 1)), "0 for column 'a\\\\1'", fixed = TRUE)
  fit <- plasso(mpg ~ cyl, cars)
  expect_error(predict(fit, data.frame(cyl = "5")), "level '5'.*never saw")
  expect_error(coef(fit, s = 1), "no argument 's'")
})

test_that("what R would let pass is never fitted as something else", {
  expect_identical(plasso(vs ~ wt, binomial, data = cars)$cv, plasso(vs ~ wt, cars, binomial)$cv)
  expect_identical(plasso(mpg ~ ., cars, seed = NULL)$cv, plasso(mpg ~ ., cars)$cv)
  expect_error(plasso(mpg ~ wt + mpg, cars), "cannot be a predictor")
  summed <- transform(cars, cyl = C(cyl, contr.sum))
  expect_error(plasso(mpg ~ cyl, summed), "'cyl' has contrasts of its own")
  survival <- structure(cbind(time = cars$mpg, status = cars$vs), class = "Surv")
  expect_error(plasso(cars["wt"], survival), "Survival models are not offered")
  expect_error(plasso(as.matrix(cars[-1]), cars$mpg), "matrix of text")
})

test_that("a damaged file is refused", {
  skip_if_not_installed("jsonlite")
  path <- system.file("extdata", "bodyfat.plasso", package = "plassor")
  bytes <- readBin(path, "raw", file.size(path))
  bytes[2000] <- !bytes[2000]
  damaged <- tempfile()
  writeBin(bytes, damaged)
  expect_error(read_plasso(damaged), "damaged.*checksum")
  expect_s3_class(read_plasso(path), "plasso")
})
