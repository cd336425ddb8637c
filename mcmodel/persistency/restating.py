"""From a multicut or max-cut model to a shrinking graph, and back to a smaller model."""

from dataclasses import replace

import numpy as np

from mcmodel.models.base import Model
from mcmodel.models.maxcut import MaxCut, with_root
from mcmodel.models.multicut import Multicut
from mcmodel.persistency.reduction import OPEN, Proofs, Reduction
from mcmodel.persistency.shrinking import Shrinking
from separators.arrays import Ints


def shrinking_of(model: Model) -> Shrinking:
    """The nodes that additions touch are frozen. A field becomes the edges of a root."""
    ends, costs, size = model.edges, model.costs, model.num_nodes
    if isinstance(model, MaxCut):
        ends, costs, size = with_root(model, ends, costs)
    frozen = np.zeros(size, bool)
    for term in model.terms:
        # A term that cannot follow its nodes holds every node in place.
        frozen[term.touched_nodes() if hasattr(term, "renumbered") else slice(None)] = True
    return Shrinking(ends, costs, size, frozen, isinstance(model, MaxCut))


def reduction_of(model: Model, shrinking: Shrinking) -> Reduction:
    """The smaller model has the same class and sense, and no node without a purpose."""
    count, live = model.num_nodes, shrinking.live_nodes()
    if model.terms and np.count_nonzero(shrinking.frozen) >= count:
        nothing = Proofs(model, lambda pairs: np.full(len(pairs), OPEN, np.int8))
        return replace(Reduction.identity(model), _proofs=nothing)
    size, image, flipped = int(live.sum()), shrinking.image, shrinking.flipped
    rank = np.where(live, np.cumsum(live) - 1, size)
    node_of, ends = rank[image], rank[shrinking.ends]
    offset = model.offset + model.sense * shrinking.constant()
    reduced: Model
    if shrinking.two_sided:
        weights = model.sense * shrinking.costs
        reduced = MaxCut(ends, weights, size, offset=offset, minimise=model.sense > 0)
    else:
        reduced = Multicut(ends, shrinking.costs, size, offset=offset)
    reduced.terms.extend(term.renumbered(node_of) for term in model.terms)  # type: ignore[attr-defined]

    def lift(labels: Ints) -> Ints:
        if shrinking.two_sided:
            sides = np.append(labels, 0)[node_of] ^ flipped
            return sides[:count] ^ sides[count:].sum()  # the root has label 0
        # Edges between pieces were counted as cut, so pieces share no label.
        distinct = np.append(np.unique(labels, return_inverse=True)[1], 0)[rank]
        keys = shrinking.pieces().astype(np.int64) * (size + 1) + distinct
        return np.unique(keys, return_inverse=True)[1][image]

    def restrict(labels: Ints) -> Ints:
        padded, restricted = np.pad(labels, (0, len(image) - count)), np.zeros(size + 1, np.int64)
        restricted[node_of] = padded ^ flipped
        for term in model.terms:
            restricted[node_of[term.touched_nodes()]] = labels[term.touched_nodes()]
        return restricted[:size]

    counts = dict(+shrinking.counts)
    if left_over := len(image) - size - sum(counts.values()):
        counts["isolated"] = left_over
    return Reduction(reduced, lift, restrict, counts, Proofs(model, shrinking.fixed))
