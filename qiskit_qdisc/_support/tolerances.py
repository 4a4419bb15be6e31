"""The tolerances that mean the same in every folder. Each is for numbers of order 1."""

# A length below this is zero. Its square and its inverse are still in the range of a float, so it
# also serves as the floor under a divisor or the argument of a logarithm.
TINY = 1e-100

# The error that a few floating-point operations leave. An eigenvalue or an angle this small is 0.
ROUND_OFF = 1e-14

# The error that a matrix decomposition or a long sum leaves. It decides ranks and equalities.
NEGLIGIBLE = 1e-12

# The accuracy that the manual promises for effects and probabilities. Two that are this close are
# the same to a user.
ACCURACY = 1e-9
