function answer = solve_case(options, data)
  % Every stage of a case, in the order of method.md:
  % full model -> predictive means -> lasso path -> choose lambda -> variance and scores.
  answer = struct();
  [model, points] = full_model(options, data.train, data.future, data.reference, 0);
  if isfield(model, "coef")
    answer.full_coef = model.coef;
  end
  if isfield(points, "ybar")
    answer.predictive_mean = points.ybar;
  end
  if isfield(model, "s2")
    answer.s2 = model.s2;
    answer.w = points.w;
  end

  lasso = lasso_problem(options, points, data.train, []);
  [lambdas, fixed_lambda] = lambda_grid(options, lasso);
  fit = fit_path(options, model, points, data.train, lasso, lambdas);
  answer.unit_penalty = lasso.unit_penalty;
  answer.lambdas = fit.lambdas;
  answer.path = fit.path;
  if options.refit
    answer.lasso_path = fit.lasso_path;
  end

  % The grid decreases, so the first least loss is that of the largest lambda.
  if ~isempty(fixed_lambda)
    chosen = find(fit.lambdas == fixed_lambda);
    assert(~isempty(chosen), "no refit exists at this lambda");
  elseif options.by_gcv
    answer.gcv = gcv_curve(options, points, fit);
    [~, chosen] = min(answer.gcv);
  else
    [answer.cv_mean, answer.cv_se, chosen] = cross_validate(options, data, fit.lambdas, lasso.c);
  end
  answer.lambda = fit.lambdas(chosen);
  answer.coef = fit.path(:, chosen);
  answer.dispersion = fit.dispersion(chosen);

  % method.md, "Variance and scores".
  variance = answer.dispersion;
  if options.weighs_rows
    variance *= variance_factor(model, data.test);
  end
  answer.predictions = predict(answer.coef, data.test);
  answer.pps = row_mean(log_loss(data.test.y - answer.predictions, variance), data.test.k);
