function [lambdas, fixed] = lambda_grid(options, lasso)
  % The decreasing grid, and the lambda that the case fixes, or [] (method.md, "The grid").
  lambda_at_norm = @(bound) interpolate(lasso.knot_norm, lasso.knots, bound);
  if isfield(options, "lambdas")
    lambdas = options.lambdas';
  elseif options.by_fraction
    lambdas = lambda_at_norm(options.fractions * lasso.knot_norm(end));
  else
    is_wide = nnz(lasso.v) < nnz(isfinite(lasso.unit_penalty));
    lambdas = lasso.knots(1) * merge(is_wide, 1e-2, 1e-4) .^ ((0:99) / 99);
  end

  fixed = field_or(options, "lambda", []);
  if isfield(options, "tau")
    fixed = lambda_at_norm(options.tau);
  end
  lambdas = sort([lambdas, setdiff(fixed, lambdas)], "descend");
