d <- transform(mtcars, grade = factor(c("c", "a", "b", "a"), c("c", "b", "a")), id = rep(1:8, 4))
unshrunk <- function(formula) plasso(formula, d, method = "lasso", refit = TRUE, lambda = 0)

test_that("a summary keeps its training value, so a row alone is predicted as it was fitted", {
  cuts <- c(0, 3, 9)
  for (formula in c(
    mpg ~ I(wt - mean(wt)), mpg ~ I(scale(wt)^2) + poly(hp / max(hp), 2), mpg ~ as.numeric(grade),
    mpg ~ pmin(hp, quantile(hp, 0.9)), mpg ~ I(wt > median(wt)) + offset(hp / sd(hp)),
    mpg ~ cut(wt, quantile(wt), include.lowest = TRUE), mpg ~ cut(wt, cuts) + factor(cyl),
    mpg ~ replace(hp, which(hp > 200), 200) + poly(wt, 2)[, 2], mpg ~ sapply(wt, function(k) k^2)
  )) {
    fit <- unshrunk(formula)
    alone <- vapply(c(1, 16, 31), function(row) predict(fit, droplevels(d[row, ])), 1)
    expect_equal(alone, unname(fitted(lm(formula, d)))[c(1, 16, 31)], label = deparse1(formula))
  }
})

test_that("weights, offsets and constants keep their training values too", {
  power <- 2
  fit <- plasso(mpg ~ I(wt^power), d, offset = hp / mean(hp), weights = gear / max(gear))
  expected <- fitted(fit)[1]
  power <- 3
  expect_equal(unname(predict(fit, cbind(d[1, ], power = 4))), expected)
  expect_identical(pps(fit, d[1:4, ]), pps(fit, d[1:4, ], weights = d$gear[1:4] / 5))
})

test_that("what needs other rows is fitted, but refuses new rows", {
  centred <- function(x) x - mean(x)
  outside <- d$hp
  for (formula in c(
    mpg ~ rank(wt), mpg ~ cut(wt, 3), mpg ~ centred(wt), mpg ~ ave(wt, cyl), mpg ~ cumsum(wt),
    mpg ~ as.numeric(factor(cyl)), mpg ~ d[, 6], mpg ~ with(d, wt), mpg ~ log(outside),
    mpg ~ ifelse(am == 1, d$wt, 0)
  )) {
    fit <- unshrunk(formula)
    expect_equal(fitted(fit), unname(fitted(lm(formula, d))))
    for (rows in list(1, 32:1)) expect_error(predict(fit, d[rows, ]), "outside each row")
  }
  expect_error(predict(unshrunk(mpg ~ outside), d), "one column named 'outside'")
  expect_error(predict(unshrunk(mpg ~ wt + offset(log(d$hp))), d), "write hp, not d.hp")
  expect_error(predict(unshrunk(mpg ~ d[["wt"]]), d), "write wt, not d")
  expect_error(pps(unshrunk(d$mpg ~ wt), d), "write mpg, not d")
  expect_error(predict(plasso(mpg ~ wt, d, offset = am + d$vs), d), "write vs, not d")
  filled <- function(x) replace(x, is.na(x), mean(x, na.rm = TRUE))
  expect_error(predict(unshrunk(mpg ~ filled(wt)), data.frame(wt = c(2, NA))), "outside each row")
})

test_that("a missing value or a new level is refused only where it has no value", {
  fit <- unshrunk(mpg ~ ifelse(wt > 3, wt, 3) + I(grade == "a"))
  predicted <- predict(fit, data.frame(wt = c(NA, 2), grade = "z"))
  expect_equal(unname(predicted), c(NA, fitted(fit)[1]))
  expect_error(predict(unshrunk(mpg ~ as.numeric(grade)), data.frame(grade = "z")), "never saw")
})

test_that("a fit of an earlier release, which learnt no summary, refuses even one row", {
  fit <- unshrunk(mpg ~ I(wt - mean(wt)))
  fit$layout$encoding$formula$calls <- list(quote(I(wt - mean(wt))))
  expect_error(predict(fit, d[1, ]), "outside each row")
})

test_that("other packages' terms for groups point to clusters", {
  for (formula in c(mpg ~ wt + cluster(id), mpg ~ wt + (1 | id), mpg ~ (wt || id))) {
    expect_error(plasso(formula, d), "clusters = id")
  }
  expect_length(coef(unshrunk(mpg ~ (am == 1 | vs == 1))), 2)
})

test_that("a subtracted column that is empty loses no row, and one that loses rows says so", {
  gappy <- transform(d[c("mpg", "wt", "hp")], t = NA, hp = replace(hp, 2, NA))
  fit <- plasso(mpg ~ . - t, gappy, na.action = "na.omit")
  expect_identical(coef(fit), coef(plasso(mpg ~ wt + hp, gappy[-2, ])))
  expect_warning(plasso(mpg ~ . - t - hp, gappy, na.action = na.omit), "drops 1 .* in 'hp',")
})

test_that("a logarithm of any base on the left gives ratios of geometric means", {
  ratio <- exp(diff(tapply(log(d$mpg), d$am, mean)))[[1]]
  for (formula in c(log(mpg) ~ am, log10(mpg) ~ am, I(log2(mpg)) ~ am, log(base = 3, mpg) ~ am)) {
    fit <- unshrunk(formula)
    expect_equal(summary(fit, exponentiate = TRUE)$coef[2], ratio)
    expect_equal(tidy.plasso(fit, exponentiate = TRUE)$estimate[2], ratio)
  }
  for (formula in c(log1p(mpg) ~ am, log(mpg + 1) ~ am, log(mpg, cyl) ~ am, sqrt(mpg) ~ am)) {
    expect_error(summary(unshrunk(formula), exponentiate = TRUE), "no ratios")
  }
})
