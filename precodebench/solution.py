"""What a scheme returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SEARCH_STEPS = "search_steps"  # A key of `diagnostics`: the traces count so many whole local searches, not iterations.
TRACE_TOLERANCE = 0.02  # A trace may end one step before the precoders, or on a relaxed problem.


@dataclass
class Layer:
    """Streams that the `decoders` decode and remove, and that are noise to everyone else.

    precoder: N x d. Its rate is the least among its decoders.
    shares: each of the K users' fraction of that rate. They sum to 1, and are 0 for who does not decode it.
    """

    precoder: Array
    decoders: Sequence[int]
    shares: Array | Sequence[float]


@dataclass
class Solution:
    """Precoders, never rates: `evaluate` alone turns them into rates.

    private: one N x d_k array per user, in the caller's user order.
    common: the N x d_c precoder of the common stream, or None.
    common_shares: each user's fraction of the common rate; None stands for the weights.
    encoding_order: with dirty paper coding, user indices, first encoded first. A user hears only
        those encoded after it. None for linear schemes.
    trace: the true weighted sum rate after each iteration, in bit.
    iterations, converged: what an iterative solver did.
    order: the user order that the scheme chose.
    gap: a certified bound on the distance to the optimal value.
    diagnostics: anything else worth storing, as plain numbers, text and lists.
    layers: further shared streams, decoded in this order, after `common` and before the private ones.
    analog: under `rf_chains`, the N x L matrix of phase shifters. The precoders are given in full, and lie in its span.
    value_trace: the goal's value after each iteration, as `Goal.value` gives it.
    trace_seconds: for each entry of the traces, the seconds from the start of the solve to the end of that iteration.
    """

    private: Sequence[Array]
    common: Array | None = None
    common_shares: Array | Sequence[float] | None = None
    encoding_order: Sequence[int] | None = None
    trace: Sequence[float] | None = None
    iterations: int = 0
    converged: bool = True
    order: Sequence[int] | None = None
    gap: float | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)
    layers: Sequence[Layer] = field(default_factory=list)
    analog: Array | None = None
    value_trace: Sequence[float] | None = None
    trace_seconds: Sequence[float] | None = None


@dataclass
class Schedule:
    """Time sharing: `slots` lists (fraction of the time, Solution). Each slot keeps the power limits,
    and rates and power are averaged. The other fields are those of a Solution."""

    slots: Sequence[tuple[float, Solution]]
    trace: Sequence[float] | None = None
    iterations: int = 0
    converged: bool = True
    order: Sequence[int] | None = None
    gap: float | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)
    value_trace: Sequence[float] | None = None
    trace_seconds: Sequence[float] | None = None
