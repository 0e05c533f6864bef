function mu = predict(coef, set)
  % The means at a set of rows, for each column of coefficients, intercept first.
  mu = coef(1, :) + set.x * coef(2:end, :) + set.o;
