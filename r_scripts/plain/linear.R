# The predictive lasso of Tran, Nott and Leng, for a linear model with more rows than columns.
library(glmnet)
glmnet.control(mnlam = 100) # Left alone, glmnet stops before its 100th lambda.

method <- "plasso" # Or "wplasso", or "alasso".
seed <- 0
n_folds <- 5
data <- read.csv("plain.csv", check.names = FALSE) # The response, and then the predictors.
y <- data[[1]]
X <- cbind("(Intercept)" = 1, as.matrix(data[-1]))

# The full model, under Raftery's prior: beta ~ N(m, sigma^2 diag(V)), and sigma^2 is inverse
# gamma (d / 2, a / 2). At x it predicts the mean y_bar, and the variance s2 w(x).
# w_j are the adaptive lasso's weights.
full_model <- function(X, y, kappa = 2.85, a = 0.72, d = 2.58) {
  mle <- lm.fit(X, y)$coefficients
  m <- c(mle[1], rep(0, ncol(X) - 1))
  V <- c(var(y), kappa^2 / apply(X[, -1], 2, var))
  V_hat <- chol2inv(chol(crossprod(X) + diag(1 / V)))
  beta <- V_hat %*% (m / V + crossprod(X, y))
  y_bar <- drop(X %*% beta)
  s2 <- (a + sum((y - y_bar)^2) + sum((beta - m)^2 / V)) / (nrow(X) + d - 2)
  w <- function(X) 1 + rowSums((X %*% V_hat) * X)
  list(y_bar = y_bar, s2 = s2, w = w, w_j = 1 / abs(mle[-1]))
}

# The predictive lasso is a lasso with y_bar in place of y.
lasso <- function(X, y, full, ...) {
  switch(method,
    plasso = glmnet(X[, -1], full$y_bar, ...),
    wplasso = glmnet(X[, -1], full$y_bar, weights = 1 / full$w(X), ...),
    alasso = glmnet(X[, -1], y, penalty.factor = full$w_j, standardize = FALSE, ...)
  )
}
full <- full_model(X, y)
fit <- lasso(X, y, full, maxit = 1e6)

# Each fold fits both models again, and is scored against the observed y.
set.seed(seed)
fold <- sample(rep_len(1:n_folds, nrow(X)))
loss <- 0
for (k in 1:n_folds) {
  train <- fold != k
  full_k <- full_model(X[train, ], y[train])
  # glmnet divides the w_j by their mean. Undo that, so that lambda means the same in each fold.
  rescale <- if (method == "alasso") mean(full_k$w_j) / mean(full$w_j) else 1
  fit_k <- lasso(X[train, ], y[train], full_k, lambda = fit$lambda * rescale, maxit = 1e6)
  errors <- (y[!train] - X[!train, ] %*% as.matrix(coef(fit_k)))^2
  if (method == "wplasso") errors <- errors / full_k$w(X[!train, , drop = FALSE])
  loss <- loss + colSums(errors) / nrow(X)
}

lambda <- fit$lambda[which.min(loss)]
beta <- coef(fit)[, which.min(loss)]
mu <- drop(X %*% beta)
sigma2 <- switch(method,
  plasso = mean(full$s2 * full$w(X) + (full$y_bar - mu)^2),
  wplasso = mean(full$s2 + (full$y_bar - mu)^2 / full$w(X)),
  alasso = mean((y - mu)^2)
)
print(list(lambda = lambda, beta = beta, sigma2 = sigma2))
