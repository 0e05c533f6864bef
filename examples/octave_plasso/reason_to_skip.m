function reason = reason_to_skip(options, data)
  % Why a case is beyond this program, or "" if it is not (cases.md, "case.json").
  conjugate_priors = {"raftery", "g", "conjugate", "flat"};
  unsupported = intersect({"as_printed", "search", "impute", "mcmc", "clusters"}, ...
                          [fieldnames(options); fieldnames(data)]);
  reason = "";
  if ~isempty(unsupported)
    reason = [unsupported{1} " is not implemented"];
  elseif ~strcmp(field_or(options, "family", "gaussian"), "gaussian")
    reason = ["the family " options.family " is not implemented"];
  elseif isfield(options, "prior") && ~ismember(options.prior.name, conjugate_priors)
    reason = ["the prior " options.prior.name " is not implemented"];
  elseif isfield(data.test, "level")
    reason = "intervals are not implemented";
  end
