"""Which settings MLflow gets: only those that the run's algorithm reads."""

from collections.abc import Mapping

from dockshift.model.settings import Settings

# The two baselines share a group of settings, but each ignores these.
_UNREAD_BY_BASELINE = {
    "globe": {"candidates", "pickup_bias", "balance"},
    "rrcp": {"pickup_radius", "drop_radius"},
}


def used_settings(settings: Mapping[str, object]) -> dict[str, object]:
    """Return stored settings without those that only other algorithms read. A policy's are all its own already."""
    if "policy" in settings:
        return dict(settings)
    unread = _unread(str(settings.get("algorithm", Settings.model_fields["algorithm"].default)))
    return {name: value for name, value in settings.items() if name not in unread}


def _unread(algorithm: str) -> set[str]:
    from dockshift.search.algorithms import ALGORITHMS, unread_settings

    if algorithm in ALGORITHMS:
        family = algorithm.partition("-")[0]
        return unread_settings(algorithm) | _UNREAD_BY_BASELINE.get(family, set())
    if ":" in algorithm:  # a user's own. Its label does not tell if it is pymoo's, which takes our operators
        return unread_settings("pymoo-nsga2")
    return set().union(*map(unread_settings, ALGORITHMS))  # given plans, or timed routes
