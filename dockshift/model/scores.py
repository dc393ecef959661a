"""The three objectives of some plans."""

from dataclasses import dataclass

from dockshift.model.arrays import Floats

DISTANCE, UNMET, UNMET_HIGH = range(3)  # the columns of any matrix of objectives


@dataclass(frozen=True, eq=False)
class Scores:
    """Each objective by name, with a value for each plan. Kernels and indicators take the `matrix`."""

    matrix: Floats  # [plan, objective]

    @property
    def distance(self) -> Floats:
        """The metres that all trucks drive."""
        return self.matrix[:, DISTANCE]

    @property
    def unmet(self) -> Floats:
        """The demand left unmet on an average day."""
        return self.matrix[:, UNMET]

    @property
    def unmet_high(self) -> Floats:
        """The demand left unmet on a peak day."""
        return self.matrix[:, UNMET_HIGH]

    def priced(self, price: float) -> Floats:
        """Return the distance plus `price` metres for each unit of mean unmet demand."""
        return self.distance + price * self.unmet
