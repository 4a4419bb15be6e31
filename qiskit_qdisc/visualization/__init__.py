"""Pictures. Matplotlib is imported only when one is drawn.

Imports: ``quantum_info``, ``solvers``, ``strategies``, ``results``.
"""

from .ball import plot_enclosing_ball
from .prior_map import plot_prior_map
from .result_plot import plot_result
from .sphere import plot_bloch
from .style import picture_formats

__all__ = ["picture_formats", "plot_bloch", "plot_enclosing_ball", "plot_prior_map", "plot_result"]
