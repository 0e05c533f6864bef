function w = variance_factor(model, set)
  % w(x), the predictive variance over s^2 (full-models.md, "Priors" and "A reference").
  if isfield(model, "spread")
    X = [ones(rows(set.x), 1), set.x];
    w = 1 + sumsq(X * model.spread, 2);
  else
    w = set.variance / model.s2;
  end
