function z = centred(x, k)
  % The columns, centred and weighted, so that z'z is X'KX about the means.
  x -= row_mean(x, k);
  z = sqrt(k) .* (x - row_mean(x, k));  % a second time, for what rounding left of a large mean
