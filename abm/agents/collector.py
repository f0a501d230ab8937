"""The yearly record as one of Mesa's data collectors."""

import mesa
import pandas as pd

from abm.simulation.engine import Engine
from abm.simulation.yearly_record import Row


class YearCollector(mesa.DataCollector):
    """The columns of years.csv, with a row for each year from 0. Mesa's step is the year.

    With several species, each column but `year` is named like `creosote.plants`.
    """

    def __init__(self, engine: Engine) -> None:
        # Mesa's own __init__ would assign to the properties below, so borrow its empty tables.
        self.__dict__.update(vars(mesa.DataCollector()))
        self._engine = engine
        self._last_row: Row | None = None

    def collect(self, model: mesa.Model) -> None:
        """Do nothing, since the engine records every year."""

    @property
    def model_vars(self) -> dict[str, list]:
        """Each column's values, by year."""
        history = self._engine.history
        if history[-1] is not self._last_row:
            table = pd.DataFrame(history)
            if len(names := table.species.unique()) > 1:
                wide = table.set_index(["species", "year"])
                parts = [wide.loc[name].add_prefix(f"{name}.") for name in names]
                table = pd.concat(parts, axis=1).reset_index()
            self._columns, self._last_row = table.to_dict("list"), history[-1]
        return self._columns

    @property
    def model_reporters(self) -> dict[str, object]:
        """For each column, a function of the model that gives its latest value."""
        return {name: lambda _, name=name: self.model_vars[name][-1] for name in self.model_vars}

    @property
    def _collection_steps(self) -> list[int]:
        """The step of each row, by which Mesa 3.5's `batch_run` labels it."""
        return self.model_vars["year"]
