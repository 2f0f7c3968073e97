"""The options shared by schemes that climb the true objective from several starts."""

from .options import option
from .scheme import Scheme


class LocalSearchScheme(Scheme):
    robust: bool = option(False, "under imperfect knowledge, optimise over sampled errors")
    samples: int = option(32, "sampled errors in the robust mode", minimum=2, maximum=4096)
    tolerance: float = option(1e-6, "stop when a step promises less, in bit", minimum=1e-12)
    max_iterations: int = option(3000, "most L-BFGS iterations", minimum=1, maximum=1e6)
