function model = conjugate_model(options, train)
  % The full model's coef, spread and s2 (full-models.md, "Conjugate priors").
  prior = field_or(options, "prior", struct("name", "raftery"));
  for [default, name] = struct("kappa", 2.85, "a", 0.72, "d", 2.58)
    prior.(name) = field_or(prior, name, default);
  end
  y = train.y - train.o;
  k = train.k;

  % Conjugate keeps every column, and the other priors leave out those that are constant.
  used = true(columns(train.x), 1);
  switch prior.name
    case "raftery"  % also a predictor's last dummy, if the rows lack its baseline level
      for group = options.groups == unique(options.groups)'
        [~, used(group)] = least_squares(train.x(:, group), y, k);
      end
    case {"g", "flat"}  % in a fold, also those that earlier ones determine
      [~, used] = least_squares(train.x, y, k);
      assert(train.is_fold || all(used | is_constant(train.x, k)), ...
             "this prior does not exist for collinear columns, or for p >= n");
  end
  x = train.x(:, used);
  X = [ones(rows(x), 1), x];
  terms = [true; used];

  % Each prior comes down to m, a root of V^-1, a and d.
  prior.m = field_or(prior, "m", zeros(size(terms)))(terms);
  switch prior.name
    case "raftery"
      prior = raftery_prior(prior, x, y, k, options.groups(used), options.as_published);
    case "g"
      prior.m(1) = field_or(prior, "intercept_mean", row_mean(y, k));
      prior.root = sqrt(k / field_or(prior, "c", sum(k))) .* X;
    case "conjugate"
      V = merge(isvector(prior.v), diag(prior.v), prior.v);
      prior.root = inv(chol(V))';
    case "flat"
      [prior.root, prior.a, prior.d] = deal(zeros(columns(X)), 0, -columns(X));
  end

  model = struct("coef", zeros(size(terms)), "spread", zeros(numel(terms)));
  [model.coef(terms), model.s2, model.spread(terms, terms)] = posterior(prior, x, y, k);
