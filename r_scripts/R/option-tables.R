# The rules for options, for R and Python alike. option-values.R applies them, and so does Python's
# _support/rules.py, which reads the two tables from this file. They are text in R code so that they
# go wherever the code goes: into the package, a wheel, or an export.

# What each option may be. The columns are:
# - its name, and Python's where that differs;
# - its kind, and the words or the interval that it takes. The first link is a family's default, and
#   `data` is checked where it is encoded;
# - the version of the file formats that brought it. From 2 on, it is saved only when it is set.
# After the blank line come the arguments of priors and of MCMC.
option_values_text <- r"(
method            |               | word    | plasso wplasso alasso lasso     | 1
family            |               | word    | gaussian binomial poisson negbin gamma | 1
link gaussian     |               | word    | identity                        | 1
link binomial     |               | word    | logit probit cloglog            | 1
link poisson      |               | word    | log                             | 1
link negbin       |               | word    | log                             | 3
link gamma        |               | word    | log inverse                     | 1
prior             |               | data    |                                 | 1
mcmc              | posterior     | data    |                                 | 1
reference         |               | data    |                                 | 1
x_future          | X_future      | data    |                                 | 1
offset_future     |               | data    |                                 | 1
penalty_weights   |               | data    | equal mle mode                  | 1
standardize       |               | flag    |                                 | 1
weights           | sample_weight | data    |                                 | 1
normalize_weights |               | flag    |                                 | 2
offset            |               | data    |                                 | 1
clusters          |               | data    |                                 | 3
time              |               | data    |                                 | 1
event             |               | data    |                                 | 1
lambda            | lambda_       | number  | [0, Inf)                        | 1
tau               |               | number  | [0, Inf)                        | 1
lambdas           |               | numbers | [0, Inf)                        | 1
grid              |               | word    | lambda fraction                 | 2
fractions         |               | numbers | [0, 1]                          | 1
refit             |               | flag    |                                 | 2
tuning            |               | word    | cv gcv                          | 2
folds             |               | data    |                                 | 1
loss              |               | word    | deviance pps                    | 1
rule              |               | word    | min 1se 1sd                     | 1
seed              |               | whole   | [-2147483647, 2147483647]       | 1
tol               |               | number  | (0, 1)                          | 1
max_iter          |               | whole   | [1, 2147483647]                 | 1
as_published      |               | flag    |                                 | 1
max_size          |               | whole   | [0, 2147483647]                 | 3
budget            |               | number  | [0, Inf]                        | 3
search            |               | data    |                                 | 3
as_printed        |               | flag    |                                 | 3
curves            |               | flag    |                                 | 4
impute            |               | flag    |                                 | 4

kappa             |               | number  | (0, Inf)                        | 1
c                 |               | number  | (0, Inf)                        | 1
a                 |               | number  | [0, Inf)                        | 1
d                 |               | number  | [0, Inf)                        | 1
intercept_mean    |               | number  | (-Inf, Inf)                     | 1
scale             |               | number  | (0, Inf)                        | 1
intercept_scale   |               | number  | (0, Inf)                        | 1
df                |               | number  | (0, Inf]                        | 1
always_arm        |               | flag    |                                 | 1
gamma0            |               | number  | [0, Inf)                        | 1
draws             |               | whole   | [40, 10000000]                  | 1
burnin            |               | whole   | [0, 10000000]                   | 1
)"

# An option that has no meaning beside the others is an error, never ignored. Each rule has:
# - what it refuses: any one of these terms. A * marks the rules that plasso_fit() applies as well,
#   because it would otherwise give wrong numbers;
# - when: all of these terms;
# - on the next line, why. That ends "... has no meaning", unless it is a sentence of its own.
# The term `a,b` holds if a or b is set to other than its default, and `a=x,y` if a is x or y. A
# leading ! negates a term. In a reason, <a> is the option's name, and {a} its value.
option_conflicts_text <- r"(
* method=wplasso | !family=gaussian
  wplasso is defined for the Gaussian family only. For the {family} family, use plasso.
* x_future | method=lasso,alasso
  for {method}, which fits y itself, with no full model
mcmc reference | method=lasso,alasso
  for {method}, which fits y itself, with no full model
prior | method=lasso,alasso !penalty_weights=mode
  for {method}, which fits y itself, with no full model
as_published | method=lasso
  for lasso: the paper has no such column
penalty_weights | method=alasso as_published
  for alasso as published, which sets its own
standardize | penalty_weights=mle,mode
  with penalty_weights 'mle' or 'mode': weights from an estimate already have the columns' units
standardize | method=alasso !penalty_weights !as_published
  for alasso: weights from an estimate already have the columns' units
standardize | method=alasso as_published !family=gaussian
  for alasso: weights from an estimate already have the columns' units
event | !family=binomial
  for the {family} family
normalize_weights | !weights
  without <weights>
offset_future | !x_future
  without both <x_future> and offset
* offset_future | x_future !offset
  without both <x_future> and offset
* x_future | offset !offset_future
  With offset and <x_future>, offset_future must give the points' offsets.
tau | lambda
  Give <lambda> or tau, not both: each fixes the other.
folds time loss rule | lambda,tau
  when <lambda> or tau fixes the penalty: there is no cross-validation
* tuning | lambda,tau
  when <lambda> or tau fixes the penalty: there is nothing to tune
* tuning grid | !family=gaussian
  for the {family} family: GCV and fractions are for the Gaussian family only
* lambdas | grid=fraction
  with grid='fraction', whose points `fractions` gives
* fractions | grid=lambda
  without grid='fraction'
folds time loss rule | tuning=gcv
  with tuning='gcv', which has no folds
clusters | tuning=gcv
  with tuning='gcv', which takes the rows for independent
clusters | lambda,tau !lambda=0 !refit !prior=shrinkage
  when <lambda> or tau fixes the penalty, except with <lambda> = 0, a refit or the Shrinkage prior
method=lasso,alasso reference | clusters lambda=0 !refit !prior=shrinkage
  clusters has no meaning here: with <lambda> = 0 it is for intervals, which need plasso's prior.
* x_future refit | tuning=gcv
  with tuning='gcv', which holds only for a lasso fitted at the observed rows
* refit | as_published
  with as_published: the paper's tables have no refit
prior mcmc | reference
  with reference, which is the full model
penalty_weights=mode | reference
  penalty_weights='mode' needs a prior, and a reference has none.
* impute curves | !search
  without a search over variables
* impute | reference
  with reference, which has its own way with missing values, or none
* curves | !prior=hierarchical
  curves needs the Hierarchical prior, which decides where the data support one.
* mcmc | prior=shrinkage
  for the Shrinkage prior, which has no MCMC
* mcmc | prior=hierarchical
  for the Hierarchical prior, which has no MCMC
* prior=raftery,g,conjugate,flat | !family=gaussian
  The {prior} prior is for the Gaussian family. For the {family} family, use the Gelman prior.
* mcmc | prior=raftery,g,conjugate,flat
  for the {prior} prior, which has a closed form
)"
