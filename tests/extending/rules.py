"""Processes as a user would write them."""

import abm


class Grazing(abm.Process):
    """Goats bite juveniles, and the third bite kills."""

    rate: float = abm.parameter(
        0.2, "Chance of a bite", unit="per year", origin="assumed", usual=(0, 0.6), ge=0, le=1
    )
    after = "growth"
    columns = {"bites": abm.Column(int, default=0)}

    def step(self, shrubs, year):
        shrubs.bites += (year.draws("bites").uniform(shrubs.id) < self.rate) & ~shrubs.adult
        shrubs.remove(shrubs.bites >= 3)


class Tagging(abm.Process):
    """Each shrub carries values that follow from its id, so that a slip of one row shows."""

    species: tuple[str, ...] = ()
    columns = {
        "tag": abm.Column(int, default=-1),
        "half": abm.Column(float, default=float("nan"), meaning="Half the id", unit="tags"),
        "odd": abm.Column(bool, default=True),
    }
    measures = {"tagged": abm.Column(int), "odd_ones": abm.Column(int)}

    def step(self, shrubs, year):
        new = shrubs.tag == -1
        shrubs.tag[new], shrubs.half[new] = shrubs.id[new], shrubs.id[new] / 2
        shrubs.odd[new] = shrubs.id[new] % 2
        return {"tagged": new.sum()}

    def measure(self, shrubs):
        return {"odd_ones": shrubs.odd.sum()}


def process(step=lambda self, shrubs, year: None, name="Trial", **members):
    return type(name, (abm.Process,), {"__doc__": "A trial.", "step": step, **members})
