function constant = is_constant(x, k)
  % Which columns are constant, to rounding, over the rows of positive weight (method.md, "Rows
  % and families"). Single precision is recognised to within the last bits of a decoded number.
  x = x(k > 0, :);
  rounded = double(single(x));
  single_fractions = all(abs(x - rounded) <= 4 * eps(x), 1) & any(rounded ~= fix(rounded), 1);
  tolerance = 2 .^ merge(single_fractions, -19, -46);
  constant = (max(x, [], 1) - min(x, [], 1) <= tolerance .* max(abs(x), [], 1))';
