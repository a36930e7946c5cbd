"""Writes the ZIP that Superset imports. Its files are JSON, which YAML readers take as it is."""

import json
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from uuid import NAMESPACE_URL, uuid5

import duckdb

from tasks.publish.superset.charts import CHARTS, COLOURS, ROWS, Chart
from warehouse.scripts import script
from warehouse.tables import TABLES
from watchbill.errors import InputError

_VERSION = {"version": "1.0.0"}  # of Superset's format
_MASK = "XXXXXXXXXX"  # which makes Superset's import ask for the password
_NO_CACHE = -1  # so that a refresh shows at once
_NEWEST = "Newest"  # as in sql/dashboard/weeks.sql
_TIMES = ("DATE", "TIMESTAMP")


@dataclass(frozen=True)
class Address:
    uri: str
    masked: str
    schema: str


def read_address(given: str, schema: str | None) -> Address:
    """A PostgreSQL URL, or the path of marts.duckdb as Superset's machine sees it."""
    if "://" not in given:
        if not given.endswith(".duckdb") or Path(given).name == "warehouse.duckdb":
            raise InputError(
                "The address must be postgresql://USER:PASSWORD@HOST/DATABASE, or the path of "
                "published/marts.duckdb."
            )
        path = Path(given).absolute().as_posix()
        if "?" in path:
            raise InputError('Superset cannot open a path with a "?" in it. Rename the folder.')
        uri = f"duckdb:///{path}?access_mode=read_only"
        return Address(uri, uri, "main")
    parts = urlsplit(given)
    if not re.fullmatch(r"postgres(ql)?(\+\w+)?", parts.scheme) or "password=" in parts.query:
        raise InputError("Write the address as postgresql://USER:PASSWORD@HOST/DATABASE.")
    if not schema:
        raise InputError("Give --schema, or set postgres_schema under [publish].")
    uri = re.sub("^postgres:", "postgresql:", given)
    masked = uri.replace(f":{parts.password}@", f":{_MASK}@", 1) if parts.password else uri
    return Address(uri, masked, schema)


def dataset_query(name: str) -> str:
    text = script(f"dashboard/{name}")
    return (
        f"WITH weeks AS (\n{script('dashboard/weeks')})\n{text}" if "JOIN weeks" in text else text
    )


def declared_tables() -> duckdb.DuckDBPyConnection:
    """Empty, and in memory."""
    db = duckdb.connect()
    for table in TABLES.values():
        db.execute(f"CREATE TABLE {table.name} ({table.definition})")
    return db


def write_bundle(file: Any, address: Address, title: str, with_password: bool) -> None:
    # Ids follow from the address, so that an import replaces its own dashboard and no other.
    def uuid(name: str) -> str:
        return str(uuid5(NAMESPACE_URL, f"{address.masked}/{address.schema}/{name}"))

    label = f"{title} {uuid('database')[:6]}"
    database = {
        "database_name": label,
        "sqlalchemy_uri": address.uri if with_password else address.masked,
        "expose_in_sqllab": True,
        "allow_csv_upload": False,
        "extra": {},
        "uuid": uuid("database"),
    }
    files: dict[str, dict[str, Any]] = {
        "metadata": {"type": "Dashboard"},
        "databases/plans": database,
    }
    with declared_tables() as db:
        found = {
            name: db.sql(dataset_query(name)) for name in ("weeks", *(c.dataset for c in CHARTS))
        }
        columns = {
            name: dict(zip(own.columns, map(str, own.types), strict=True))
            for name, own in found.items()
        }

    # Superset keeps a dataset or chart that it already has, so a changed one needs a new id.
    def dataset_id(name: str) -> str:
        return uuid(dataset_query(name))

    for name, kinds in columns.items():
        files[f"datasets/plans/{name}"] = {
            "table_name": f"watchbill_{name}_{dataset_id(name)[:6]}",
            "schema": address.schema,
            "sql": dataset_query(name),
            "cache_timeout": _NO_CACHE,
            "columns": [
                {
                    "column_name": column,
                    "verbose_name": column.replace("_", " ").capitalize(),
                    "type": kind,
                    "is_dttm": kind in _TIMES,
                    "groupby": True,
                    "filterable": True,
                }
                for column, kind in kinds.items()
            ],
            "metrics": [],
            "uuid": dataset_id(name),
            "database_uuid": database["uuid"],
        }
    ids = {chart.title: uuid(f"{chart}{dataset_id(chart.dataset)}") for chart in CHARTS}
    for n, chart in enumerate(CHARTS, 1):
        files[f"charts/{n}"] = {
            "slice_name": chart.title,
            "viz_type": chart.kind,
            "params": _params(chart, columns[chart.dataset]),
            "uuid": ids[chart.title],
            "dataset_uuid": dataset_id(chart.dataset),
        }
    filters = [_filter(name, dataset_id("weeks"), columns) for name in ("queue", "week")]
    files["dashboards/plans"] = {
        "dashboard_title": title,
        "published": True,
        "uuid": uuid("dashboard"),
        "position": _layout(ids),
        "metadata": {"native_filter_configuration": filters, "label_colors": COLOURS},
    }
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            text = json.dumps(content | _VERSION, indent=1, ensure_ascii=False)
            bundle.writestr(f"watchbill/{name}.yaml", text)


def unpack_connection(bundle: Path) -> Path:
    """A folder beside the bundle that holds only its database connection, to import by itself."""
    with zipfile.ZipFile(bundle) as opened:
        wanted = ["watchbill/metadata.yaml", "watchbill/databases/plans.yaml"]
        opened.extractall(bundle.parent, wanted)
    return bundle.parent / "watchbill"


def _params(chart: Chart, kinds: dict[str, str]) -> dict[str, Any]:
    metrics = [
        {"expressionType": "SQL", "sqlExpression": sql, "label": label, "hasCustomLabel": True}
        for label, sql in chart.metrics.items()
    ]
    own: dict[str, Any] = {"metric": metrics[0]} if metrics else {}
    if chart.kind == "table":
        forms = {"DATE": "%Y-%m-%d", "TIMESTAMP": "%Y-%m-%d %H:%M"}
        times = {n: {"d3TimeFormat": forms[kinds[n]]} for n in chart.columns if kinds[n] in forms}
        own = {
            "query_mode": "raw",
            "all_columns": chart.columns,
            "order_by_cols": [json.dumps([name, True]) for name in chart.columns[:2]],
            "allow_render_html": False,  # a user's text stays text
            "show_cell_bars": False,
            "column_config": times | chart.options.get("column_config", {}),
        }
    elif chart.columns:
        own = {"x_axis": chart.columns[0], "time_grain_sqla": None, "metrics": metrics}
    return {
        "viz_type": chart.kind,
        "adhoc_filters": [],
        "row_limit": 50_000,
        **chart.options,
        **own,
    }


def _filter(column: str, dataset: str, columns: dict[str, dict[str, str]]) -> dict[str, Any]:
    """One week is always chosen, or the weeks would be added up."""
    one = column == "week"
    chosen = {
        "extraFormData": {"filters": [{"col": column, "op": "IN", "val": [_NEWEST]}]},
        "filterState": {"value": [_NEWEST], "label": _NEWEST},
    }
    others = [n for n, chart in enumerate(CHARTS, 1) if column not in columns[chart.dataset]]
    return {
        "id": f"NATIVE_FILTER-{column}",
        "type": "NATIVE_FILTER",
        "name": "Week" if one else "Queue or fleet",
        "filterType": "filter_select",
        "targets": [{"column": {"name": column}, "datasetUuid": dataset}],
        "controlValues": {
            "multiSelect": not one,
            "enableEmptyFilter": one,
            "sortAscending": not one,
        },
        "defaultDataMask": chosen if one else {"extraFormData": {}, "filterState": {}},
        "cascadeParentIds": [],
        "scope": {"rootPath": ["ROOT_ID"], "excluded": others},
    }


def _layout(ids: dict[str, str]) -> dict[str, Any]:
    rows = [f"ROW-{n}" for n in range(len(ROWS))]
    nodes: dict[str, Any] = {"DASHBOARD_VERSION_KEY": "v2"}

    def add(name: str, parents: list[str], children: list[str], **meta: Any) -> None:
        kind = re.split("[-_]", name)[0]
        nodes[name] = {
            "id": name,
            "type": kind,
            "parents": parents,
            "children": children,
            "meta": meta,
        }

    add("ROOT_ID", [], ["GRID_ID"])
    add("GRID_ID", ["ROOT_ID"], rows)
    for name, row in zip(rows, ROWS, strict=True):
        numbers, above = [CHARTS.index(chart) + 1 for chart in row], ["ROOT_ID", "GRID_ID"]
        add(name, above, [f"CHART-{n}" for n in numbers], background="BACKGROUND_TRANSPARENT")
        height = max(chart.height for chart in row)
        for n, chart in zip(numbers, row, strict=True):
            size = {"width": chart.width, "height": height}
            add(
                f"CHART-{n}",
                [*above, name],
                [],
                chartId=n,
                sliceName=chart.title,
                uuid=ids[chart.title],
                **size,
            )
    return nodes
