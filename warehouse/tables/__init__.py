"""Every published table."""

from warehouse.tables.budget import BUDGET_TABLES
from warehouse.tables.calls import BACKTEST_TABLES, DEMAND_TABLES, GROUP_TABLES, PLAN_TABLES
from warehouse.tables.fleets import FLEET_TABLES
from warehouse.tables.observed import OBSERVED_TABLES
from warehouse.tables.outlook import OUTLOOK_TABLES
from warehouse.tables.rosters import ROSTER_TABLES
from warehouse.tables.rota import ROTA_TABLES
from warehouse.tables.runs import RUN_TABLES
from warehouse.tables.shared import SHARED_TABLES
from warehouse.tables.standing import STANDING_TABLES
from warehouse.tables.stations import STATION_TABLES
from warehouse.tables.today import TODAY_TABLES

TABLES = {
    table.name: table
    for table in (
        *DEMAND_TABLES,
        *PLAN_TABLES,
        *GROUP_TABLES,
        *STATION_TABLES,
        *STANDING_TABLES,
        *OUTLOOK_TABLES,
        *ROSTER_TABLES,
        *ROTA_TABLES,
        *BUDGET_TABLES,
        *TODAY_TABLES,
        *OBSERVED_TABLES,
        *BACKTEST_TABLES,
        *FLEET_TABLES,
        *SHARED_TABLES,
        *RUN_TABLES,
    )
}
