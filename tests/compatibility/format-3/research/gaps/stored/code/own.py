def worst_station(outcome):
    return (outcome.weights @ outcome.losses).max()


def flip(order, rng):
    return order[::-1]
