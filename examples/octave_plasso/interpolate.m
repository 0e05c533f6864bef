function values = interpolate(knots, knot_values, at)
  % Reads a piecewise linear function off its knots, which must not fall. It is constant beyond
  % them. Each knot, and each point of `at`, has a column of values. Zeros stay exactly 0.
  at = min(max(at(:)', knots(1)), knots(end));
  left = lookup(knots, at);
  right = min(left + 1, numel(knots));
  share = (at - knots(left)) ./ max(knots(right) - knots(left), realmin);
  values = knot_values(:, left) .* (1 - share) + knot_values(:, right) .* share;
