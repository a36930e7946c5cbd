"""`watchbill stations` learns from London's 2011, and is judged on 2012."""

import pytest

from benchmarks.london import London, median_miss


@pytest.fixture
def london(shared_data):
    return London.read(shared_data / "calls" / "stations")


def asking(project):
    return lambda *options: project.run("stations", "--format", "json", *options).rows


def test_one_year_predicts_the_next(london, new_folder):
    project = new_folder()
    misses = london.misses(project.root, asking(project))
    seconds, points = misses.pop("all")
    assert abs(seconds) <= 15 and abs(points) <= 3
    seconds, points = median_miss(list(misses.values()))
    assert len(misses) == 19 and seconds <= 15 and points <= 4


def test_an_area_that_is_left_out_is_predicted_better_than_by_a_plain_table(london, new_folder):
    project = new_folder()
    misses = [london.miss_left_out(area, project.root, asking(project)) for area in london.areas]
    seconds, points = median_miss(misses)
    assert seconds < 25 and points < 7
