"""Logistic fits with many more columns than rows, under the default Gelman prior.

./run python benchmarks/wide.py [COLON.csv]

COLON.csv has the 62 x 2,000 data of Alon et al., and `y`. Without it, data are simulated.
"""

import sys

import pandas as pd
from harness import beside_lasso, report, simulated

if __name__ == "__main__":
    X, y = simulated(60, 500)
    narrow = beside_lasso("60 x 500", X, y > 0, 9, 15, "binomial")
    X, y = simulated(60, 5000)
    wide = beside_lasso("60 x 5,000", X, y > 0, 5, 15, "binomial")
    report("ten times the columns, time over time", wide / narrow, 15, "")
    if len(sys.argv) > 1:
        table = pd.read_csv(sys.argv[1])
        beside_lasso("colon", table.drop(columns="y"), table["y"], 7, 15, "binomial")
