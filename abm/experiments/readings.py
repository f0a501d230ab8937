"""Saying once how an experiment's files are read, though each of its runs reads them anew."""

import itertools
from contextlib import suppress

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.jobs import grouped_by_form
from abm.experiments.execution.outdated import TRIES_TO_READ
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.study import Study
from abm.io.inputs import read_inputs, read_rainfall
from abm.io.weather.wind import with_wind_records


def say_what_is_read(study: Study, with_other_notices: bool = False) -> None:
    """Give the account of each file, for each way in which the study reads it.

    The runs give the readers' other notices, so those are wanted only where nothing is run.
    """
    if not study.design["input files"]:
        return
    heard: list[notices.Notice] = []
    cases = {str(number): case for number, case in enumerate(study.typical_cases)}
    for alike in grouped_by_form(cases).values():
        for case in itertools.islice(alike.values(), TRIES_TO_READ):
            with suppress(ShrublandError), notices.listening(heard.append):  # runs report errors
                with notices.silenced():
                    scenario = case.applied_to(study.job.scenario)
                with remedies_as_keys(scenario):
                    if study.setup.experiment.model in ("plot", "rates"):
                        read_inputs(scenario)
                    else:  # these have no ground
                        read_rainfall(with_wind_records(scenario))
                break
    for notice in dict.fromkeys(heard):
        if notice.reading or with_other_notices:
            notices.give(notice)
