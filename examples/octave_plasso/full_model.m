function [model, points, held_out] = full_model(options, train, future, reference, fold, held_out)
  % The full model, if any, and the design points with its means ybar and its w(x)
  % (full-models.md). Fold 0 is all the data. A fold's held-out rows get a reference's variances.
  points = merge(isempty(future.x), train, future);
  model = struct();
  if isfield(options, "prior")
    model = conjugate_model(options, train);
    points.ybar = predict(model.coef, points);
  elseif ~isempty(reference)
    % A reference lists the design points, and then any held-out rows (cases.md, "data.json").
    given = reference(fold + 1);
    count = rows(points.x);
    points.ybar = given.mean(1:count);
    if isfield(given, "variance")
      points.variance = given.variance(1:count);
      held_out.variance = given.variance(count + 1:end);
      model.s2 = row_mean(points.variance, points.k);
    end
  end
  if isfield(model, "s2")
    points.w = variance_factor(model, points);
  end
