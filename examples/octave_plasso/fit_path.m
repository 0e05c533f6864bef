function fit = fit_path(options, model, points, train, lasso, lambdas)
  % The sparse model at each lambda: a column of `path`, and its dispersion.
  fit.lambdas = lambdas;
  fit.path = interpolate(-lasso.knots, lasso.knot_coef, -lambdas);
  if options.refit
    fit = refit(fit, lasso);
  end
  fit.lasso_error = row_mean((lasso.y - predict(fit.path, setfield(lasso, "o", 0))) .^ 2, lasso.v);

  % method.md, "Variance and scores", and "as_published" for the scaled rows with GCV.
  if ~options.projects || ~isfield(model, "s2")
    fit.dispersion = row_mean((train.y - predict(fit.path, train)) .^ 2, train.k);
    return
  end
  squared_gap = (points.ybar - predict(fit.path, points)) .^ 2;
  if options.scales_rows && options.by_gcv
    fit.dispersion = model.s2 + fit.lasso_error;
  elseif options.weighs_rows
    fit.dispersion = row_mean(model.s2 + squared_gap ./ points.w, points.k);
  else
    fit.dispersion = row_mean(model.s2 * points.w + squared_gap, points.k);
  end

function fit = refit(fit, lasso)
  % Least squares on the lasso's columns. The grid ends before the first model with as many
  % coefficients as design points (method.md, "The refit").
  selected = fit.path(2:end, :) ~= 0;
  exists = ~cumsum(1 + sum(selected, 1) >= nnz(lasso.v));
  fit.lambdas = fit.lambdas(exists);
  [fit.path, fit.lasso_path] = deal(fit.path(:, exists));
  for i = find(exists)
    chosen = selected(:, i);
    fit.path([true; chosen], i) = least_squares(lasso.x(:, chosen), lasso.y, lasso.v);
  end
