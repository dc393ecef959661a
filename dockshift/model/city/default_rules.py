"""The rules that an instance brings with it, as a benchmark's file does."""

from dockshift.model.validated import Validated


class DefaultRules(Validated):
    """What a search of the instance asks of every plan, unless its own settings say otherwise."""

    visit_all: bool = False
    nothing_unmet: bool = False

    def __bool__(self) -> bool:
        return self.visit_all or self.nothing_unmet

    @property
    def notes(self) -> list[str]:
        """A sentence for each rule, with the way to lift it."""
        notes = []
        if self.visit_all:
            notes.append("By default, this instance has every station visited. --visit none lifts that.")
        if self.nothing_unmet:
            notes.append("By default, this instance allows nothing unmet. --price or --max-unmet lifts that.")
        return notes
