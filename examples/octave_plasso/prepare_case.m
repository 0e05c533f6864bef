function [options, data] = prepare_case(options, data)
  % Fills in what a case leaves out (cases.md), and gathers its rows into sets. A set of rows
  % has x, y, the weights k and the offsets o. The design points of x_future have no y.
  for [default, name] = struct("method", "plasso", "standardize", true, "loss", "deviance", ...
                               "rule", "min", "as_published", false, "refit", false)
    options.(name) = field_or(options, name, default);
  end
  options.by_gcv = strcmp(field_or(options, "tuning", "cv"), "gcv");
  options.by_fraction = strcmp(field_or(options, "grid", "lambda"), "fraction");
  options.fractions = sort(field_or(options, "fractions", (0:99)' / 99));
  options.projects = ismember(options.method, {"plasso", "wplasso"});
  options.weighs_rows = strcmp(options.method, "wplasso");
  options.scales_rows = options.weighs_rows && options.as_published;
  options.groups = field_or(data, "groups", (1:columns(data.x))');

  % The default w_j (method.md, "The objective" and "as_published").
  assert(~(strcmp(options.method, "alasso") && options.as_published ...
           && isfield(options, "penalty_weights")), "as published, alasso takes no weights");
  is_adaptive = strcmp(options.method, "alasso") && ~options.as_published;
  default = merge(is_adaptive, "mle", ones(columns(data.x), 1));
  options.penalty_weights = field_or(options, "penalty_weights", default);
  if iscell(options.penalty_weights)  % numbers among which some are "Inf"
    options.penalty_weights(cellfun(@ischar, options.penalty_weights)) = {Inf};
    options.penalty_weights = cell2mat(options.penalty_weights);
  end
  assert(options.standardize || ~ischar(options.penalty_weights), ...
         "estimated weights refuse standardize = false");
  assert(~(options.by_gcv && (options.refit || isfield(data, "x_future"))), ...
         "GCV refuses a refit, and future design points");

  data.train = setfield(row_set(data), "is_fold", false);
  if field_or(options, "normalize_weights", false)  % method.md, "Rows and families"
    data.train.k /= mean(nonzeros(data.train.k));
  end
  data.future = row_set(struct("x", field_or(data, "x_future", [])));
  data.future.o = field_or(data, "offset_future", data.future.o);
  data.test = row_set(data.test);
  data.reference = field_or(data, "reference", []);

function set = row_set(source)
  n = rows(source.x);
  set = struct("x", source.x, "y", field_or(source, "y", []), ...
               "k", field_or(source, "weights", ones(n, 1)), ...
               "o", field_or(source, "offset", zeros(n, 1)), ...
               "variance", field_or(source, "variance", []));
