function value = field_or(record, name, default)
  % A field of a struct, or the default if it is absent.
  value = default;
  if isfield(record, name)
    value = record.(name);
  end
