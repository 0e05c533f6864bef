function determined = is_determined(z, basis)
  % Which columns of z the orthonormal basis determines (method.md, "Rows and families").
  % Both must be centred and weighted.
  determined = (sumsq(z - basis * (basis' * z), 1) < 1e-7 ^ 2 * sumsq(z, 1))';
