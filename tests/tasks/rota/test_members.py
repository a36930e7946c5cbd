from tasks.rota.members import rename_people
from warehouse.connection import connect, transaction
from warehouse.migrate import migrate


def test_two_people_trade_names_in_the_lists_of_who_could_cover(tmp_path):
    migrate(path := tmp_path / "warehouse.duckdb")
    with transaction(path) as db:
        db.execute(
            "INSERT INTO stored_rota_open_shift (staff, could_cover) "
            "VALUES (1, 'Ann'), (2, 'Bo'), (3, 'Jo Ann; Ann; Ann Lee; Bo'), (4, NULL)"
        )
        rename_people(db, {"Ann": "Bo", "Bo": "Ann"})
    with connect(path) as db:
        rows = db.execute("SELECT could_cover FROM stored_rota_open_shift ORDER BY staff")
        assert rows.fetchall() == [("Bo",), ("Ann",), ("Jo Ann; Bo; Ann Lee; Ann",), (None,)]
