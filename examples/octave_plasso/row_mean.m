function means = row_mean(values, k)
  % Each column's mean over the rows, weighted by k (method.md, "Rows and families").
  means = k' * values / sum(k);
