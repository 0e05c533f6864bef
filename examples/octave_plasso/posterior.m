function [coef, s2, spread] = posterior(prior, x, y, k)
  % The three equations of full-models.md, "Conjugate priors", as least squares on the rows and
  % the prior's root, where V^-1 = root' root. The posterior's V is spread spread'.
  assert(sum(k) + prior.d > 2, "too few rows for a predictive variance");
  X = [sqrt(k) .* [ones(rows(x), 1), x]; prior.root];
  response = [sqrt(k) .* y; prior.root * prior.m];
  [Q, R] = qr(X, 0);
  [spread, ~] = inv(R);  % no warning for columns of unlike scales
  coef = spread * (Q' * response);
  s2 = (prior.a + sumsq(response - X * coef)) / (sum(k) + prior.d - 2);
