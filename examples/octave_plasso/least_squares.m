function [coef, kept] = least_squares(x, y, k)
  % Weighted least squares, intercept first. A column that is constant, or that earlier ones
  % determine, is not kept, and has the coefficient 0 (method.md, "Rows and families").
  z = centred(x, k);
  kept = false(columns(x), 1);
  [Q, R] = qr(z(:, kept), 0);
  for j = find(~is_constant(x, k))'
    if ~is_determined(z(:, j), Q)
      kept(j) = true;
      [Q, R] = qr(z(:, kept), 0);
    end
  end
  slopes = zeros(columns(x), 1);
  slopes(kept) = R \ (Q' * centred(y, k));
  coef = [row_mean(y, k) - row_mean(x, k) * slopes; slopes];
