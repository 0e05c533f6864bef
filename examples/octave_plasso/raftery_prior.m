function prior = raftery_prior(prior, x, y, k, groups, as_published)
  % Sets the root of V^-1 and the intercept's mean of Raftery's prior (full-models.md).
  N = sum(k);
  G = centred(x, k)' * centred(x, k);
  is_dummy = sum(groups == groups', 2) > 1;  % of a predictor with three or more levels
  blocks = G .* (groups == groups') ./ (N - ~is_dummy);
  y_variance = k' * (y - row_mean(y, k)) .^ 2 / (N - 1);
  prior.root = blkdiag(1 / sqrt(y_variance), chol(blocks) / prior.kappa);

  if columns(x) >= nnz(k)
    prior.m(1) = row_mean(y, k);
    return
  end
  [ols, kept] = least_squares(x, y, k);
  prior.m(1) = ols(1);

  % The three conditions under which b0, from a flat prior for the intercept, replaces that.
  if ~as_published && intercept_is_unstable(x(:, kept), k)
    [flat_intercept, on_b0] = deal(prior);
    flat_intercept.root(1, 1) = 0;
    on_b0.m(1) = posterior(flat_intercept, x, y, k)(1);
    [~, s2_on_ols] = posterior(prior, x, y, k);
    [~, s2_on_b0] = posterior(on_b0, x, y, k);
    prior = merge(s2_on_ols > 1.02 * s2_on_b0, on_b0, prior);
  end

function unstable = intercept_is_unstable(x, k)
  % Conditions 1 and 2. G is R'R, and R's diagonal is what earlier columns leave of each.
  [~, R] = qr(centred(x, k), 0);
  squares = sumsq(R, 1)';
  means = row_mean(x, k)';
  u = R \ (R' \ means);
  unstable = nnz(k) > columns(x) + 5 && any(diag(R) .^ 2 < 0.0016 * squares) ...
             && sum(u .^ 2 .* squares) / (sum(k) - 1) > 10 * means' * u;
