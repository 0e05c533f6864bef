function lasso = lasso_problem(options, points, train, c)
  % The lasso's rows x, y and v (method.md, "The objective"), its penalties ("The scale of
  % lambda") and its exact path. A fold passes the c of all the data, which passes [].
  response = merge(options.projects, "ybar", "y");
  lasso = struct("x", points.x, "y", points.(response) - points.o, "v", points.k);
  if options.scales_rows  % method.md, "as_published"
    lasso.x ./= sqrt(points.w);
    lasso.y ./= sqrt(points.w);
  elseif options.weighs_rows
    lasso.v ./= points.w;
  end

  weights = options.penalty_weights;
  scales = 1;
  if ischar(weights)
    weights = 1 ./ abs(pilot_coef(options, train)(2:end));
  elseif options.standardize
    scales = sqrt(row_mean((lasso.x - row_mean(lasso.x, lasso.v)) .^ 2, lasso.v))';
  end
  weights(is_constant(points.x, points.k) | is_constant(train.x, train.k)) = Inf;
  finite = isfinite(weights);
  if isempty(c)
    c = merge(any(weights(finite)), nnz(finite) / sum(weights(finite)), 1);
  end
  lasso.c = c;
  lasso.unit_penalty = merge(finite, c * weights .* scales, Inf);

  [lasso.knots, lasso.knot_coef] = lasso_knots(lasso.x, lasso.y, lasso.v, lasso.unit_penalty);
  % The sum of w_j s_j |beta_j| at each knot, which tau and the fractions refer to.
  lasso.knot_norm = lasso.unit_penalty(finite)' / c * abs(lasso.knot_coef([false; finite], :));

function coef = pilot_coef(options, train)
  % The estimate behind the weights "mle" and "mode". With no unique MLE, "mle" becomes "mode".
  [coef, kept] = least_squares(train.x, train.y - train.o, train.k);
  if strcmp(options.penalty_weights, "mode") || ~all(kept | is_constant(train.x, train.k))
    coef = conjugate_model(options, train).coef;
  end
