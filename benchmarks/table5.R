# Do folds of consecutive rows, which predict Table 4's alasso, predict the lambdas of Table 5?
#
#   PLASSO_R_DATA=FOLDER ./run Rscript benchmarks/table5.R    (the folder holds chapman.csv)
chapman <- utils::read.csv(file.path(Sys.getenv("PLASSO_R_DATA"), "chapman.csv"))
names(chapman) <- tolower(names(chapman))
predictors <- c("age", "highbp", "lowbp", "chol", "height", "weight")
printed <- utils::read.csv("plasso_r/paper/data/published.csv")
splits <- list(`full data` = 1:200, `case I` = 1:100, `case II` = 101:200)

# What the lasso is given. plasso has plug-in means here, which spares an MCMC run in each fold.
problem <- function(x, y, method) {
  if (method == "alasso") {
    return(list(y = y, weights = 1 / abs(coef(glm(y ~ x, family = binomial))[-1])))
  }
  list(y = fitted(arm::bayesglm(y ~ x, family = binomial)), weights = rep(1, ncol(x)))
}

# The coefficients at each lambda, and the fraction of the norm that they have.
lasso <- function(x, given, method) {
  lambdas <- (if (method == "alasso") 20 else 0.2) * c(1e4, 10^seq(0, -4, length.out = 2000), 0)
  coef <- as.matrix(coef(glmnet::glmnet(
    x, cbind(1 - given$y, given$y), "binomial",
    lambda = lambdas, penalty.factor = given$weights, standardize = method == "plasso",
    thresh = 1e-12
  )))
  scales <- if (method == "alasso") given$weights else apply(x, 2, sd)
  norms <- cummax(colSums(abs(coef[-1, ]) * scales))
  list(lambdas = lambdas, coef = coef, fractions = norms / max(norms))
}

losses <- list(
  deviance = function(eta, y) log1p(exp(eta)) - y * eta,
  squares = function(eta, y) (y - plogis(eta))^2,
  errors = function(eta, y) 1 * ((eta > 0) != y)
)
margins <- list(min = function(count) 0, `1se` = function(count) count^-0.5, `1sd` = sign)

# The position on the `whole` path that each loss and rule chooses. With `anew`, each fold
# estimates the weights or the means again.
choices <- function(x, y, method, whole, count, anew) {
  block <- rep(seq_len(count), each = length(y) / count)
  given <- problem(x, y, method)
  paths <- lapply(seq_len(count), function(held) {
    kept <- block != held
    shared <- list(y = given$y[kept], weights = given$weights)
    lasso(x[kept, ], if (anew) problem(x[kept, ], y[kept], method) else shared, method)
  })
  rules <- expand.grid(
    over = c("lambda", "fraction"), loss = names(losses), rule = names(margins),
    stringsAsFactors = FALSE
  )
  position <- mapply(function(over, loss, rule) {
    errors <- vapply(seq_len(count), function(held) {
      path <- paths[[held]]
      at <- if (over == "lambda") TRUE else findInterval(whole$fractions, path$fractions)
      rows <- block == held
      colMeans(losses[[loss]](cbind(1, x[rows, ]) %*% path$coef[, at], y[rows]))
    }, whole$lambdas)
    means <- rowMeans(errors)
    best <- which.min(means)
    which(means <= means[best] + margins[[rule]](count) * sd(errors[best, ]))[1]
  }, rules$over, rules$loss, rules$rule)
  cbind(count, anew, rules, position)
}

# Each rule's lambda, and how far its fraction is from that of the printed column.
rules_for_column <- function(setting, method) {
  x <- as.matrix(chapman[splits[[setting]], predictors])
  y <- chapman$y[splits[[setting]]]
  whole <- lasso(x, problem(x, y, method), method)
  cells <- printed$experiment == "chapman" & printed$setting == setting & printed$method == method
  target <- which.min(colSums((whole$coef - printed$printed[cells][1:7])^2))
  cat(sprintf(
    "%s, %s: the printed column has lambda %.3g, and the fraction %.3f\n",
    method, setting, whole$lambdas[target], whole$fractions[target]
  ))
  by_scheme <- Map(choices, list(x), list(y), method, list(whole), c(5, 5, 10, 10), c(FALSE, TRUE))
  rules <- do.call(rbind, by_scheme)
  rules$lambda <- whole$lambdas[rules$position]
  rules$miss <- whole$fractions[rules$position] - whole$fractions[target]
  rules
}

for (method in c("alasso", "plasso")) {
  columns <- lapply(names(splits), rules_for_column, method)
  part <- function(name) `colnames<-`(sapply(columns, `[[`, name), c("full", "I", "II"))
  table <- data.frame(columns[[1]][1:5], lambda = part("lambda"), miss = round(part("miss"), 3))
  cat("The nearest of", nrow(table), "rules\n")
  nearest <- order(apply(abs(part("miss")), 1, max))[1:5]
  print(table[nearest, ], digits = 3, row.names = FALSE, width = 120)
}
