test_that("Cp ends at least squares' variance, with a formula or a table", {
  fit <- fit_as_printed(mpg ~ wt + hp + qsec, mtcars)
  expect_identical(coef(fit_as_printed(mtcars[c("wt", "hp", "qsec")], mtcars$mpg)), coef(fit))
  noise <- sigma(lm(mpg ~ wt + hp + qsec, mtcars))^2
  expect_equal(fit$state$cp$score[100], 2 * 3 * noise)
  expect_equal(pps(fit, mtcars), -mean(dnorm(residuals(fit), sd = fit$dispersion^0.5, log = TRUE)))
  expect_output(print(fit), "plasso as printed (gaussian)", fixed = TRUE)
})

test_that("alasso is glmnet's ordinary lasso", {
  fit <- fit_as_printed(mpg ~ ., data = mtcars, method = "alasso")
  theirs <- glmnet::glmnet(as.matrix(mtcars[-1]), mtcars$mpg, lambda = fit$lambda, thresh = 1e-16)
  expect_equal(unname(coef(fit)), as.numeric(coef(theirs)), tolerance = 1e-5)
})

test_that("what the procedure lacks is refused", {
  expect_error(fit_as_printed(mpg ~ wt + offset(hp), mtcars), "no offset")
  expect_error(fit_as_printed(mpg ~ wt, mtcars, "lasso"), "alasso, plasso, wplasso")
  expect_error(fit_as_printed(factor(am) ~ wt, mtcars), "y ")
  expect_error(fit_as_printed(mtcars["wt"]), "y ")
  expect_error(fit_as_printed(mpg ~ wt, "alasso", data = mtcars), "y has no meaning")
  expect_error(at(fit_as_printed(mpg ~ wt, mtcars), size = 0), "cannot move")
  expect_warning(fit_as_printed(mpg ~ ., cbind(mtcars, one = 1)), "0 for column 'one'")
})
