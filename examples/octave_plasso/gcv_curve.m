function gcv = gcv_curve(options, points, fit)
  % method.md, "Generalised cross-validation". The design points are the observed rows.
  squares = (points.y - predict(fit.path, points)) .^ 2;
  if options.scales_rows  % method.md, "as_published"
    squares = (points.y - points.ybar) .^ 2 + fit.lasso_error;
  elseif options.weighs_rows
    squares ./= points.w;
  end
  d = 1 + sum(fit.path(2:end, :) ~= 0, 1);
  N = sum(points.k);
  gcv = merge(d < N, row_mean(squares, points.k) ./ (1 - d / N) .^ 2, Inf);
