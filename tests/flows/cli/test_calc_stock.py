import pytest

LAW = "--probabilities .1,.2,.2,.3,.1,.1 --holding-cost 100"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "eoq --demand 120000 --span 360 --order-cost 30000 --holding-cost 0.35",
            {"quantity": 7559.3, "cycle": 22.678, "cost": 952_470},
        ),
        (
            "eoq --demand 1300 --order-cost 8 --price 2.25 --holding-rate 0.1 --shortage-cost 5",
            {"quantity": 310.812555, "cost": 66.921364},
        ),
        (
            "newsvendor --mean 50 --deviation 8 --overage-cost 0.18 --underage-cost 0.7",
            {"stock": 56.603956, "cost": 1.997605},
        ),
        (f"random-demand {LAW} --shortage-cost 2000", {"stock": 3, "cost": 290.25}),
        (
            "periodic --mean 10 --order-cost 64 --holding-cost 1 --shortage-cost 9",
            {"reorder_point": 6, "order_up_to": 40, "cost": 35.022},
        ),
        (
            "reorder-point --rate 1.5 --lead-time 2 --order-cost 100 --holding-cost 20 "
            "--shortage-cost 150",
            {"reorder_point": 3, "quantity": 5, "cost": 107.923581},
        ),
        ("spares --mean 1 --risk 0.1", {"stock": 2, "risk": 0.0803014}),
    ],
)
def test_published_values(command, line, expected):
    [row] = command("calc", *line.split(), "--format", "json").rows
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=2e-5)


def test_the_implied_shortage_cost_brackets_the_one_that_gave_the_stock(command):
    [row] = command(*f"calc implied-shortage-cost {LAW} --stock 3 --format json".split()).rows
    assert row["shortage_cost_low"] < 2000 < row["shortage_cost_high"] < 1e4


def test_metric(command):
    line = "--shipping-time 0.01 --depot-time 0.02531 --local-share 0.2 --local-time 0.01"
    rates = ",".join(["23.2"] * 5)
    rows = command(*f"calc metric --rates {rates} {line} --max-spares 8 --format json".split()).rows
    expected = [3.5088, 2.6043, 1.9240, 1.5072, 1.2469, 0.9658, 0.5743, 0.3269, 0.2060]
    assert [row["backorders"] for row in rows] == pytest.approx(expected, abs=5e-5)


def test_nonsense_is_refused(command):
    said = command("calc", "eoq", "--demand=-5", "--order-cost=1", status=2).err
    assert "demand must be a number above zero" in said
