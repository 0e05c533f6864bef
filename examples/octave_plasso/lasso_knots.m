function [knots, coef] = lasso_knots(x, y, v, penalty)
  % The exact path of  sum v (y - b0 - x'b)^2 / (2 sum v) + lambda sum penalty_j |b_j|.
  % It is linear between knots, which fall from lambda_max to 0 (as-printed.md, "The paths").
  % coef has a column for each knot, intercept first.
  z = centred(x, v / sum(v));
  response = centred(y, v / sum(v));
  p = columns(x);

  active = false(p, 1);  % free columns are in from the start
  [~, active(penalty == 0)] = least_squares(x(:, penalty == 0), y, v);
  signs = zeros(p, 1);
  [knots, slopes, lambda] = deal([], [], Inf);
  while lambda > 0
    % Down to the next knot, the slopes are b - lambda db, and the gradients g + lambda dg.
    A = find(active)(:);
    [b, db] = deal(zeros(p, 1));
    [Q, R] = qr(z(:, A), 0);
    b(A) = R \ (Q' * response);
    db(A) = R \ (R' \ (penalty(A) .* signs(A)));
    g = z' * (response - z * b);
    dg = z' * (z * db);

    % A column enters where its gradient reaches its penalty, unless those that are in
    % determine it. It leaves where its slope reaches 0.
    enters = ~active & isfinite(penalty) & ~is_determined(z, Q);
    leaves = signs .* b < 0;
    events = zeros(p, 1);
    events(enters) = (abs(g) ./ (penalty - sign(g) .* dg))(enters);
    events(leaves) = (b ./ db)(leaves);
    next = max([events; 0]);
    j = find(events >= next * (1 - 1e-12), 1);  % of identical columns, the first
    lambda = min(lambda, next);

    knots(end + 1) = lambda;
    slopes(:, end + 1) = b - lambda * db;
    if lambda > 0
      slopes(j, end) = 0;
      active(j) = ~active(j);
      signs(j) = active(j) * sign(g(j));
    end
    assert(numel(knots) < 100 * p, "the lasso's path does not end");
  end
  coef = [row_mean(y, v) - row_mean(x, v) * slopes; slopes];
