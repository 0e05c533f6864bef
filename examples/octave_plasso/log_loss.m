function loss = log_loss(residual, variance)
  % -log p(y | x) under the normal law (method.md, "Variance and scores").
  loss = (log(2 * pi * variance) + residual .^ 2 ./ variance) / 2;
