# The predictive lasso of Tran, Nott and Leng, for logistic regression.
library(glmnet)
glmnet.control(mnlam = 100) # Left alone, glmnet stops before its 100th lambda.

seed <- 0
n_folds <- 5
data <- read.csv("plain.csv", check.names = FALSE) # The response, 0 or 1, and then the predictors.
y <- data[[1]]
X <- cbind("(Intercept)" = 1, as.matrix(data[-1]))

# The full model, under Gelman's Cauchy priors. y_bar is its probability that y is 1.
full_model <- function(X, y) {
  full <- arm::bayesglm(y ~ X[, -1], binomial, prior.scale = 2.5, prior.scale.for.intercept = 10)
  list(beta = coef(full), y_bar = fitted(full))
}

# The predictive lasso is a lasso with y_bar in place of y.
lasso <- function(X, full, lambda = NULL) {
  proportions <- cbind(1 - full$y_bar, full$y_bar)
  glmnet(X[, -1], proportions, "binomial", lambda = lambda, maxit = 1e6)
}
full <- full_model(X, y)
fit <- lasso(X, full)

# Each fold fits both models again, and is scored against the observed y.
set.seed(seed)
fold <- sample(rep_len(1:n_folds, nrow(X)))
loss <- 0
for (k in 1:n_folds) {
  train <- fold != k
  full_k <- full_model(X[train, ], y[train])
  fit_k <- lasso(X[train, ], full_k, fit$lambda)
  mu <- plogis(X[!train, ] %*% as.matrix(coef(fit_k)))
  mu <- pmin(pmax(mu, 1e-5), 1 - 1e-5) # As cv.glmnet does.
  deviances <- -2 * (y[!train] * log(mu) + (1 - y[!train]) * log(1 - mu))
  loss <- loss + colSums(deviances) / nrow(X)
}

lambda <- fit$lambda[which.min(loss)]
beta <- coef(fit)[, which.min(loss)]
print(list(lambda = lambda, beta = beta))
