# The checks on the numbers, as an R user meets them. test_data_checks.py has them for Python.
at_valiant <- function(values, value) replace(rep_len(values, 32), 6, value)
x <- as.matrix(mtcars[c("wt", "hp")])

test_that("a response outside its family's range is refused at its row", {
  refused <- function(y, family, message) expect_error(plasso(x, y, family), message)
  refused(at_valiant(1:3, -1), "poisson", "y is -1 in row 'Valiant'.*cannot be negative")
  refused(at_valiant(1:3, 0.5), "negbin", "y is 0.5 in row 'Valiant'.*whole number")
  refused(at_valiant(1:3, 0), "gamma", "y is 0 in row 'Valiant'.*positive")
  refused(at_valiant(0:1, 2), "binomial", "y is 2 in row 'Valiant'")
  refused(cbind(1, at_valiant(1, -1)), "binomial", "failures is -1 in row 'Valiant'")
  refused(rep("no", 32), "binomial", "only one class, 'no'")
  refused(rep(1, 32), "binomial", "only one class, 1")
  refused(rep(3, 32), "gaussian", "y is constant, 3")
  expect_error(plasso(cbind(am + 0.5, 3) ~ wt, mtcars, binomial), "successes is 1.5 in row 'Mazda")
  expect_error(fit_as_printed(x, rep(3, 32)), "y is constant, 3")
})

test_that("weights, columns and guesses are refused alike by a fit and by a comparison", {
  for (run in list(plasso, compare_methods)) {
    expect_error(run(x, mtcars$mpg, weights = at_valiant(1, -2)), "^weights is -2 in row 'Valiant'")
    expect_error(run(x, mtcars$mpg, weights = rep(0, 32)), "^weights is zero for every row")
    expect_error(run(x, mtcars$mpg, penalty_weights = c(hp = -1)), "is -1 for column 'hp'")
    expect_error(run(mpg ~ ., transform(mtcars, hp = hp * 1e-200)), "x column 'hp' varies by less")
    guess <- prior_chen_ibrahim(alpha0 = at_valiant(0.5, 1.5))
    expect_error(run(x, mtcars$vs, binomial, prior = guess), "alpha0 is 1.5 in row 'Valiant'")
    shares <- function(...) run(x, mtcars$carb / 10, binomial, lambda = 0.1, ...)
    expect_error(shares(weights = rep(10, 32), normalize_weights = TRUE), "trials are counts")
    expect_match(capture_warnings(shares()), "weights gives no trial counts", all = FALSE)
  }
})

test_that("a reference's means and variances must be possible", {
  given <- function(mean, variance = NULL, family = "gaussian") {
    reference <- function(x_train, y_train, x_new) list(mean = mean, variance = variance)
    plasso(x, mtcars$carb, family, reference = reference, lambda = 0.1)
  }
  expect_error(given(mtcars$wt, at_valiant(1, -1)), "x_new, reference's variance is -1 in row 6")
  expect_error(given(mtcars$wt, 1), "variance needs a value for each row")
  expect_error(given(at_valiant(1:2, NA)), "mean is NA in row 6")
  expect_error(given(at_valiant(1:2, -1), NULL, "poisson"), "-1 in row 6.*no such mean")
  expect_error(given(mtcars$wt, mtcars$wt, "poisson"), "no meaning for the poisson family")
})

test_that("new rows are refused by their own labels", {
  new <- mtcars[32:1, ]
  fit <- plasso(carb ~ wt, mtcars, poisson, lambda = 0.1)
  expect_error(pps(fit, new, at_valiant(1, 0.5)), "y is 0.5 in row 'Porsche 914-2'")
  expect_error(pps(fit, new, weights = at_valiant(1, -1)), "weights is -1 in row 'Porsche 914-2'")
  reference <- function(x_train, y_train, x_new) list(mean = x_new[, 1], variance = x_new[, 1])
  fit <- plasso(mpg ~ wt, mtcars, method = "wplasso", reference = reference, lambda = 0.1)
  new$wt[1] <- NA
  variance <- at_valiant(1, 0)
  expect_error(predict(fit, new, interval = 0.9, variance = variance), "0 in row 'Porsche 914-2'")
  expect_error(predict(fit, interval = 0.9, variance = variance), "0 in row 'Valiant'")
})

test_that("a direct caller is refused by number", {
  expect_error(plasso_fit(x, at_valiant(1:3, 0.5), family = "poisson"), "y is 0.5 in row 6")
  expect_error(plasso_fit(x, mtcars$mpg, penalty_weights = c(hp = -1)), "-1 for column 2")
  expect_error(printed_fit(x * 1e-200, mtcars$mpg), "x column 1 varies by less")
  expect_error(plasso_compare(x, rep(1, 32), list(lasso = list())), "y is constant")
})
