import abm
from abm.experiments.execution.jobs import Case
from abm.experiments.execution.runner import running
from abm.experiments.execution.workers import Processes


def seed_of(scenario):
    return scenario.seed


def test_outcomes_keep_their_order_when_the_latest_batch_always_ends_first(monkeypatch):
    monkeypatch.setattr(Processes, "some_done", lambda self, tickets: [list(tickets)[-1]])
    with running(workers=2) as runner:
        cases = [Case({}, seed) for seed in range(12)]
        outcomes = list(runner.run(abm.load_scenario("rabbitbrush"), cases, seed_of))
    assert [own.value for own in outcomes] == list(range(12))
