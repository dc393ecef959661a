"""A population of tours that seeks the shortest plan with nothing unmet.

When loads must fit exactly, good plans lie far apart, and a walk seldom gets from one to another. Crossing them does.

A child is one parent with a stretch of another grafted in, improved by swapping and reversing stretches. It counts as
one iteration, and so does each of its moves.
"""

from dataclasses import dataclass

import numpy as np

from dockshift.compiled.streams import draw_seed
from dockshift.evaluation.measures.needs import Needs
from dockshift.model.arrays import Floats, Ints, State
from dockshift.model.plan import PlanBatch
from dockshift.model.scores import DISTANCE, UNMET
from dockshift.operators.tours.tour import DEPOT
from dockshift.search.archive import Archive
from dockshift.search.base import Context
from dockshift.search.directions import Scale
from dockshift.search.pacing import even_shares
from dockshift.search.tours.brood import Breeding, breed

_MOST_STATIONS = 500  # a move rewrites the whole tour, so in larger cities walks are much quicker
_SIZE = 40
_BROODS = 6  # in a generation
_APART = 0.5  # the share of legs in which survivors differ, at first. It falls to none
_FRESH_UNTIL = 0.08  # the progress up to which parents are random: the walkers' plans are too much alike
_REPAIRED = 0.2  # of the children. The price rises if more need a repair, and else it falls
_RAISE = 1.2
_LOWER = 0.85


@dataclass
class TourPopulation:
    """Tours, as rows of places that are padded with the depot."""

    context: Context
    scale: Scale
    needed: Ints  # the stations that every tour must visit
    tours: Ints
    scores: Floats  # [tour, distance or unmet]
    price: float  # metres for each bike of shortage

    @classmethod
    def of(cls, context: Context, scale: Scale) -> "TourPopulation | None":
        """Return an empty population, or None if tours cannot stand for the problem's plans."""
        problem = context.problem
        service = context.problem.service
        if context.settings.max_unmet != 0 or not isinstance(service, Needs) or service.need.shape[1] > 1:
            return None
        alike = not (problem.trucks["kind"].any() or problem.trucks["depot"].any())  # and at the main depot
        if problem.has_shifts or not alike or problem.stations > _MOST_STATIONS:
            return None
        tours = np.empty((0, 2 * problem.stations + 1), np.uint16)
        needed = np.flatnonzero((service.need.any(axis=1) | problem.visit_rules.visit) & ~problem.visit_rules.avoid)
        return cls(context, scale, needed, tours, np.empty((0, 2)), scale.top_price / 3)

    def admit(self, archive: Archive) -> None:
        """Take in plans. Stations that they should have visited go last."""
        tours = np.zeros((archive.plans.size, self.tours.shape[1]), self.tours.dtype)
        for tour, order, lengths in zip(tours, *archive.plans, strict=True):
            *routes, unvisited = np.split(order, lengths[:-1].cumsum())
            places = [place for route in routes if len(route) for place in (DEPOT, *(route + 1))]
            if not places:
                places = [DEPOT]
            places += list(np.intersect1d(unvisited, self.needed) + 1)
            tour[: len(places)] = places
        self._select([tours], [archive.objectives[:, [DISTANCE, UNMET]]], 0.0)

    def evolve(self, iterations: int, progress: float, rng: np.random.Generator) -> Archive:
        """Spend so many iterations on generations of children, and return the best plan. `progress` goes up to 1."""
        neighbours = self.context.settings.neighbours
        scale = self.scale
        fresh = progress < _FRESH_UNTIL
        while iterations:
            shares = [share for share in even_shares(iterations, _BROODS) if share]
            parents = self._random_tours(rng) if fresh else self.tours
            tasks = [Breeding(parents, self.price, neighbours, share, draw_seed(rng), fresh) for share in shares]
            broods = self.context.evaluator.map(breed, tasks)
            children = sum(len(brood.tours) for brood in broods)
            repaired = sum(brood.repaired for brood in broods)
            factor = _RAISE if repaired > _REPAIRED * children else _LOWER
            self.price = min(max(self.price * factor, scale.price / 3), 100 * scale.top_price)
            self._select([brood.tours for brood in broods], [brood.scores for brood in broods], progress)
            iterations -= sum(brood.iterations for brood in broods)
        plan = self._plan(self.tours[0])
        objectives = self.context.problem.score(plan).matrix
        return Archive(plan, objectives, objectives)

    def state(self) -> State:
        """Return what the next generation depends on."""
        return {"tours": self.tours, "tour_scores": self.scores, "tour_price": np.array(self.price)}

    def restore(self, state: State) -> None:
        """Take up what `state` returned."""
        self.tours = state["tours"]
        self.scores = state["tour_scores"]
        self.price = float(state["tour_price"])

    def _random_tours(self, rng: np.random.Generator) -> Ints:
        tours = np.zeros((_SIZE, self.tours.shape[1]), self.tours.dtype)
        tours[:, 1 : len(self.needed) + 1] = rng.permuted(np.tile(self.needed + 1, (_SIZE, 1)), axis=1)
        return tours

    def _select(self, new_tours: list[Ints], new_scores: list[Floats], progress: float) -> None:
        tours = np.vstack([self.tours, *new_tours])
        scores = np.vstack([self.scores, *new_scores])
        ranked = np.lexsort(scores.T)
        apart = max(_APART * (1 - progress) ** 2 * self.context.problem.stations, 1)
        rows = ranked[_survivors(tours[ranked], apart)]
        self.tours = tours[rows]
        self.scores = scores[rows]

    def _plan(self, tour: Ints) -> PlanBatch:
        plan = self.context.problem.idle_plans(1)
        lengths = np.diff(np.flatnonzero(tour == DEPOT)) - 1
        plan.fill(0, tour[tour != DEPOT] - 1, lengths[lengths > 0].tolist())
        return plan


def _survivors(ranked: Ints, apart: float) -> list[int]:
    """Pick, again and again, the best tour that differs in `apart` legs from all those picked, or else in the most."""
    following = np.zeros((len(ranked), int(ranked.max()) + 1), ranked.dtype)
    np.put_along_axis(following, ranked[:, :-1], ranked[:, 1:], axis=1)
    rows = []
    differences = np.full(len(ranked), apart)
    for _ in range(min(_SIZE, len(ranked))):
        rows.append(int(differences.argmax()))
        differences = np.minimum(differences, (following[:, 1:] != following[rows[-1], 1:]).sum(axis=1))
    return rows
