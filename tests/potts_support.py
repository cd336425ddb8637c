"""Random Potts models and factors, with objectives worked out independently of the package."""

from itertools import product

import numpy as np

from mcmodel.models.factors import HigherOrderPotts, JunctionFactor, LPIFactor, LPIFactors
from mcmodel.models.multiway_cut import MultiwayCut
from mcmodel.models.potts import Potts
from tests.support import cut_vectors, partitions, random_edges


def numbers(rng, shape, whole):
    """Of both signs. Small whole numbers make many ties."""
    return rng.integers(-2, 4, shape).astype(float) if whole else rng.normal(0.2, 1, shape)


def random_potts(rng, size, count, density=0.7):
    edges, whole = random_edges(rng, size, density), rng.random() < 0.5
    unaries = numbers(rng, (size, count), whole) * rng.choice([0, 0.5, 1, 2])
    forbidden = rng.random(unaries.shape) < 0.15
    forbidden[np.arange(size), rng.integers(count, size=size)] = False
    costs = numbers(rng, len(edges), whole)
    costs = np.abs(costs) if rng.random() < 0.2 else costs
    return Potts(edges, costs, np.where(forbidden, np.inf, unaries), offset=1.5)


def random_multiway(rng, size, count, signed=False):
    edges = random_edges(rng, size, 0.7)
    weights = numbers(rng, len(edges), rng.random() < 0.5)
    first, *others = rng.permutation(size)[: count + 1].tolist()
    terminals = [[first, others[0]], *others[1:]] if rng.random() < 0.3 else others
    return MultiwayCut(edges, weights if signed else np.abs(weights), terminals, size)


def all_energies(model):
    """Every labelling, and its objective without the additions."""
    size = model.num_nodes
    if not isinstance(model, Potts):
        labelings = partitions(size)
        return labelings, cut_vectors(model.edges, labelings) @ model.costs + model.offset
    labelings = np.array(list(product(range(model.num_labels), repeat=size)), int)
    unaries = model.unaries[np.arange(size), labelings].sum(axis=1)
    return labelings, unaries + cut_vectors(model.edges, labelings) @ model.costs + model.offset


def canonical(labels):
    seen = {}
    return tuple(seen.setdefault(label, len(seen)) for label in labels)


def add_random_factor(rng, model, labelings, reduction="tight"):
    """Returns what the factor costs for each of the labelings."""
    kind, order = rng.integers(4), int(rng.integers(1, min(model.num_nodes, 4) + 1))
    nodes, whole = rng.permutation(model.num_nodes)[:order], rng.random() < 0.5
    first, second = numbers(rng, 2, whole)
    keys = [tuple(row) for row in partitions(order).tolist()]
    table = dict(zip(keys, numbers(rng, len(keys), whole), strict=True))

    def paid(nodes, cost):
        return np.array([cost(canonical(row)) for row in labelings[:, nodes].tolist()], float)

    if kind == 0:
        nodes = rng.permutation(model.num_nodes)[: rng.integers(1, model.num_nodes + 1)]
        model.add_factor(HigherOrderPotts(nodes, first, second, reduction=reduction))
        return paid(nodes, lambda blocks: second if max(blocks) else first)
    if kind == 1:
        model.add_factor(JunctionFactor(nodes, first, reduction=reduction))
        return paid(nodes, lambda blocks: first * (len(set(blocks)) > 2))
    if kind == 2:
        model.add_factor(LPIFactor(nodes, table, reduction=reduction))
        return paid(nodes, table.get)
    rows = np.array([nodes, rng.permutation(model.num_nodes)[:order]])
    model.add_factor(LPIFactors(rows, table.get, [first, second], reduction=reduction))
    return first * paid(rows[0], table.get) + second * paid(rows[1], table.get)


def grid_edges(side):
    ids = np.arange(side * side).reshape(side, side)
    across = np.column_stack([ids[:, :-1].ravel(), ids[:, 1:].ravel()])
    return np.concatenate([across, np.column_stack([ids[:-1].ravel(), ids[1:].ravel()])])
