"""Every published table."""

from warehouse.call_tables import BACKTEST_TABLES, DEMAND_TABLES, PLAN_TABLES
from warehouse.fleet_tables import FLEET_TABLES
from warehouse.record_tables import RECORD_TABLES
from warehouse.roster_tables import ROSTER_TABLES
from warehouse.shared_tables import SHARED_TABLES

TABLES = {
    table.name: table
    for table in (
        *DEMAND_TABLES,
        *PLAN_TABLES,
        *ROSTER_TABLES,
        *BACKTEST_TABLES,
        *FLEET_TABLES,
        *SHARED_TABLES,
        *RECORD_TABLES,
    )
}
