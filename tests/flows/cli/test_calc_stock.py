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


ITEMS = "item,site,rate,price,depot_time,shipping_time\n"


def test_the_further_cases_of_stock_and_queues(command):
    def calc(line):
        return command("calc", *line.split(), "--format", "json").rows

    [lot] = calc("discount --demand 1200 --order-cost 15 --holding-cost 5 --prices 0:10,100:9")
    assert (lot["quantity"], lot["total_cost"]) == (100, 10_800 + 180 + 250)
    lots = calc("limited-eoq --demand 100,400 --order-cost 9 --holding-cost 2 --size 1 --limit 45")
    assert [own["quantity"] for own in lots] == pytest.approx([15, 30])
    [room] = calc("finite-room --rate 1/h --service 30m --servers 1 --places 2")
    [shop] = calc("finite-population --rate 1/2d --service 1d --servers 1 --population 3")
    assert (room["p_blocked"], shop["availability"]) == pytest.approx((1 / 15, 10 / 19))


def test_a_budget_buys_from_a_table(command, tmp_path):
    (table := tmp_path / "items.csv").write_text(
        ITEMS + "=A,N,2,10,0.5,0\n=A,S,2,,,0\nB,N,1,99,0.1,0"
    )
    given = ("calc", "budget", table, "--assets", 10, "--budget", 35, "--format", "csv")
    found = command(*given)
    assert found.out.splitlines()[1:] == ["'=A,depot,True,3,30.0"]
    # Poisson(2) is short of 3 by 9 / e^2 - 1 on average, and B lacks 0.1.
    assert "keeps 96.8% of the fleet available. With no spares it is 79.2%" in found.err
    assert len(command(*given, "--curve").out.splitlines()) > 5
    ample = command("calc", "budget", table, "--assets", 10, "--budget", 500).err
    assert "keeps over 99.9% of the fleet" in ample and "would already keep 99.9%" in ample


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,N,2,,0.5,0", "line 2 has no price"),
        ("A,N,2,-4,0.5,0", "line 2 has no price of zero or more"),
        ("A,N,2,4,0.5,0\nA,S,2,5,0.5,0", "line 3 gives its item a second price"),
        ("A,N,2,4,0.5,0\na,n,2,4,0.5,0", "line 3 repeats"),
        ("A,N,2,400,0.5,0", "buys nothing"),
        ("", "no rows"),
    ],
)
def test_a_bad_table_of_items_is_named(command, tmp_path, rows, said):
    (table := tmp_path / "items.csv").write_text(ITEMS + rows)
    assert said in command("calc", "budget", table, "--assets", 9, "--budget", 35, status=2).err
