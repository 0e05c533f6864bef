from plasso_r.paper.datasets import *
