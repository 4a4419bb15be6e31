"""Win back the digits that a Newton step of the interior-point method loses near the optimum.

In scaled coordinates, the step is the dX = T − 𝒜*(dy) that keeps the constraints 𝒜. Near a
degenerate optimum, Cholesky's factor of 𝒜𝒜* is too inexact for that, but it is still a good
preconditioner for conjugate gradients.
"""

from collections.abc import Callable

import numpy as np

from ..._support import Array, ComplexArray, RealArray

# A factorised system. For a vector v, it returns 𝒜*(dy) and dy, where 𝒜(𝒜*(dy)) = v.
Factorisation = Callable[[RealArray], tuple[ComplexArray, RealArray]]

# Conjugate gradients end at this residual, or after so many steps.
REFINED_RESIDUAL, MAX_REFINEMENTS = 1e-11, 400


def refined(
    dx: Array,
    dy: RealArray,
    excess_of: Callable[[Array], RealArray],
    inverse: Factorisation,
    residual: float = REFINED_RESIDUAL,
) -> tuple[Array, RealArray] | None:
    """A Newton step after conjugate gradients, preconditioned by ``inverse``; None if they fail.

    SciPy's version would see dy alone. But dX has to be updated beside it, since working it out
    from dy afterwards is what loses the digits.
    """
    along_z, along_y, last_product = np.zeros_like(dx), np.zeros_like(dy), np.inf
    for _ in range(MAX_REFINEMENTS):
        excess = excess_of(dx)
        if abs(excess).max() < residual:
            return dx, dy
        dz, correction = inverse(excess)
        product = float(excess @ correction)
        along_z = dz + product / last_product * along_z
        along_y = correction + product / last_product * along_y
        length = product / np.vdot(along_z, along_z).real
        dx, dy, last_product = dx - length * along_z, dy + length * along_y, product
    return None
