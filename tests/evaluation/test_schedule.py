import pytest

from dockshift.evaluation.reference import PlainScorer
from dockshift.evaluation.schedule import Schedule
from dockshift.report.run.charts import paper_charts
from tests.report.cities import city, random_plans, run_with


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("start_load", [0, 3, "best"])
def test_the_stations_add_up_to_the_papers_equations_on_every_day(start_load, fixed):
    run = run_with(city(), random_plans(city(), 8), start_load=start_load)
    reference = PlainScorer(run.instance, run.instance.validation)
    for plan in range(8):
        schedule = Schedule.of(run, plan)
        routes = [one.stops["station"].tolist() for one in schedule.itineraries]
        quantities = [one.stops["quantity"].tolist() for one in schedule.itineraries] if fixed else None
        left = abs(schedule.assessment.problem.service.need - schedule.drops(fixed=fixed))
        assert left.sum(axis=0).tolist() == [reference.unmet(routes, day, quantities) for day in reference.demand]


def test_the_histogram_counts_each_station_once_and_only_missing_bikes(run):
    bars = {series.label: series.values[:, 1] for series in paper_charts(run, None)["shortage"].series}
    assert [counts.sum() for counts in bars.values()] == pytest.approx([24] * 4)
    need = run.instance.need(run.instance.validation.demand)
    assert bars["No rebalancing"][:2] == pytest.approx([(need <= 0).sum(axis=1).mean(), (need == 1).sum(axis=1).mean()])
    assert bars[f"Plan {run.choose()}"][0] > bars["No rebalancing"][0]
