"""Which algorithms steer by a run's own objectives. The others' plans are only judged by them."""

from dockshift.model.settings import GenerationSettings, Settings
from dockshift.search.algorithms import algorithm_named


def unsteered(settings: Settings) -> tuple[str, ...]:
    """Return the objectives that the algorithm does not see. Only those that go by generations see them all."""
    if issubclass(algorithm_named(settings.algorithm).group, GenerationSettings):
        return ()
    return settings.chosen_objectives.extra


def steering_notes(settings: Settings) -> list[str]:
    """Say so if the algorithm cannot steer by some objective."""
    if settings.price is not None:  # then no algorithm does, as `price_notes` says
        return []
    names = unsteered(settings)
    if not names or settings.algorithm == "exact":  # which refuses them
        return []
    return [
        f"The algorithm {settings.algorithm} cannot steer by {' or '.join(names)}. It searches as usual, and your "
        "objectives only pick the front from its plans. nsga2 and pymoo's algorithms steer by them all."
    ]
