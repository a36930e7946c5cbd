"""Hands the tables of cost and headcount to the snapshot."""

from tasks.budget.headcount import headcount_rows
from tasks.budget.plan_cost import plan_cost_rows
from tasks.budget.rota_cost import rota_cost_rows
from tasks.project import Project
from warehouse.connection import Connection
from warehouse.folder import Folder
from warehouse.tables import TABLES
from warehouse.versions import typed_frame

_MAKERS = {"headcount": headcount_rows, "plan_cost": plan_cost_rows, "rota_cost": rota_cost_rows}


def offer_budget(db: Connection, folder: Folder) -> None:
    """Makes the three tables known to `db` under their stored names, without storing them.

    So a change of pay needs no new plan. A folder without settings gets empty tables.
    """
    for name, make in _MAKERS.items():
        rows = list(make(db, folder)) if isinstance(folder, Project) else []
        kinds = {column.name: column.kind for column in TABLES[name].columns}
        db.register(TABLES[name].stored, typed_frame(rows, kinds))
