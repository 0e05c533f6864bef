function [cv_mean, cv_se, chosen] = cross_validate(options, data, lambdas, c)
  % The CV curve, and the position of the lambda that the rule takes (method.md,
  % "Cross-validation"). c is that of all the data.
  losses = zeros(numel(data.folds), numel(lambdas));
  for fold = 1:max(data.folds)
    fold_losses = held_out_losses(options, data, fold, lambdas, c);
    shared = 1:min(columns(losses), columns(fold_losses));  % a fold's refits may end early
    losses = losses(:, shared);
    losses(data.folds == fold, :) = fold_losses(:, shared);
  end

  % The standard error is over the folds, or over the rows if the folds are very small.
  k = data.train.k;
  unit = merge(nnz(k) < 3 * numel(unique(data.folds(k > 0))), (1:numel(k))', data.folds);
  membership = k .* (unit == unique(unit(k > 0))');
  K = sum(membership, 1)';
  unit_losses = membership' * losses ./ K;
  F = numel(K);
  cv_mean = row_mean(unit_losses, K);
  cv_se = sqrt(row_mean((unit_losses - cv_mean) .^ 2, K) / (F - 1));

  [least, best] = min(cv_mean);
  standard_errors = [0, 1, sqrt(F)](strcmp(options.rule, {"min", "1se", "1sd"}));
  chosen = find(cv_mean <= least + standard_errors * cv_se(best), 1);

function losses = held_out_losses(options, data, fold, lambdas, c)
  % Does everything again without the fold, and scores each of its rows against the observed y.
  train = setfield(take_rows(data.train, data.folds ~= fold), "is_fold", true);
  held = take_rows(data.train, data.folds == fold);
  [model, points, held] = full_model(options, train, data.future, data.reference, fold, held);
  lasso = lasso_problem(options, points, train, c);
  if options.by_fraction
    lambdas = lambda_grid(options, lasso)(1:numel(lambdas));
  end
  fit = fit_path(options, model, points, train, lasso, lambdas);

  by_pps = strcmp(options.loss, "pps");
  w = 1;
  if options.weighs_rows && ~(by_pps && options.as_published)
    w = variance_factor(model, held);
  end
  residuals = held.y - predict(fit.path, held);
  if by_pps
    losses = log_loss(residuals, w * fit.dispersion);
  else
    losses = residuals .^ 2 ./ w;
  end

function part = take_rows(set, wanted)
  part = struct("x", set.x(wanted, :), "y", set.y(wanted), "k", set.k(wanted), "o", set.o(wanted));
