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
_TIME_FORMATS = {"DATE": "%Y-%m-%d", "TIMESTAMP": "%Y-%m-%d %H:%M"}  # by SQL type

ColumnTypes = dict[str, str]  # the SQL type of each column of a dataset


@dataclass(frozen=True)
class Address:
    """Where Superset finds the published tables. `masked` is the `uri` less its password."""

    uri: str
    masked: str
    schema: str


def read_address(given: str, schema: str | None) -> Address:
    """Reads `given`: a PostgreSQL URL, or the path of marts.duckdb on Superset's machine."""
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
    """The SQL of sql/dashboard/NAME.sql, with the definition of `weeks` if it joins that."""
    text = script(f"dashboard/{name}")
    if "JOIN weeks" in text:
        return f"WITH weeks AS (\n{script('dashboard/weeks')})\n{text}"
    return text


def declared_tables() -> duckdb.DuckDBPyConnection:
    """A database in memory that has every published table, with no rows."""
    db = duckdb.connect()
    for table in TABLES.values():
        db.execute(f"CREATE TABLE {table.name} ({table.definition})")
    return db


def write_bundle(file: Any, address: Address, title: str, with_password: bool) -> None:
    """Writes to `file` the ZIP of a database connection, its datasets, charts and dashboard."""
    columns = _dataset_columns()
    files: dict[str, dict[str, Any]] = {
        "metadata": {"type": "Dashboard"},
        "databases/plans": _database_file(address, title, with_password),
    }
    for dataset, types in columns.items():
        files[f"datasets/plans/{dataset}"] = _dataset_file(address, dataset, types)
    for number, chart in enumerate(CHARTS, 1):
        files[f"charts/{number}"] = {
            "slice_name": chart.title,
            "viz_type": chart.kind,
            "params": _chart_params(chart, columns[chart.dataset]),
            "uuid": _chart_id(address, chart),
            "dataset_uuid": _dataset_id(address, chart.dataset),
        }
    weeks_id = _dataset_id(address, "weeks")
    filters = [_dashboard_filter(column, weeks_id, columns) for column in ("queue", "week")]
    files["dashboards/plans"] = {
        "dashboard_title": title,
        "published": True,
        "uuid": _object_id(address, "dashboard"),
        "position": _dashboard_layout(address),
        "metadata": {"native_filter_configuration": filters, "label_colors": COLOURS},
    }
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            text = json.dumps(content | _VERSION, indent=1, ensure_ascii=False)
            bundle.writestr(f"watchbill/{name}.yaml", text)


def unpack_connection(bundle: Path) -> Path:
    """Unpacks only the bundle's database connection, to import by itself, and gives its folder."""
    with zipfile.ZipFile(bundle) as opened:
        members = ["watchbill/metadata.yaml", "watchbill/databases/plans.yaml"]
        opened.extractall(bundle.parent, members)
    return bundle.parent / "watchbill"


def _object_id(address: Address, name: str) -> str:
    """A UUID that follows from the address, so that an import replaces only its own dashboard."""
    return str(uuid5(NAMESPACE_URL, f"{address.masked}/{address.schema}/{name}"))


def _dataset_id(address: Address, dataset: str) -> str:
    """A UUID that changes with the dataset's SQL, as Superset never updates a dataset it has."""
    return _object_id(address, dataset_query(dataset))


def _chart_id(address: Address, chart: Chart) -> str:
    """A UUID that changes with the chart or its dataset, as Superset never updates a chart."""
    return _object_id(address, f"{chart}{_dataset_id(address, chart.dataset)}")


def _dataset_columns() -> dict[str, ColumnTypes]:
    """The columns of each dataset that the dashboard reads, by running its SQL on empty tables."""
    columns = {}
    with declared_tables() as db:
        for dataset in ("weeks", *(chart.dataset for chart in CHARTS)):
            result = db.sql(dataset_query(dataset))
            columns[dataset] = dict(zip(result.columns, map(str, result.types), strict=True))
    return columns


def _database_file(address: Address, title: str, with_password: bool) -> dict[str, Any]:
    """The content of the bundle's file that tells Superset how to connect to the tables."""
    database_id = _object_id(address, "database")
    return {
        "database_name": f"{title} {database_id[:6]}",
        "sqlalchemy_uri": address.uri if with_password else address.masked,
        "expose_in_sqllab": True,
        "allow_csv_upload": False,
        "extra": {},
        "uuid": database_id,
    }


def _dataset_file(address: Address, dataset: str, types: ColumnTypes) -> dict[str, Any]:
    """The content of the bundle's file that gives Superset one dataset's SQL and columns."""
    dataset_id = _dataset_id(address, dataset)
    return {
        "table_name": f"watchbill_{dataset}_{dataset_id[:6]}",
        "schema": address.schema,
        "sql": dataset_query(dataset),
        "cache_timeout": _NO_CACHE,
        "columns": [
            {
                "column_name": column,
                "verbose_name": column.replace("_", " ").capitalize(),
                "type": kind,
                "is_dttm": kind in _TIME_FORMATS,
                "groupby": True,
                "filterable": True,
            }
            for column, kind in types.items()
        ],
        "metrics": [],
        "uuid": dataset_id,
        "database_uuid": _object_id(address, "database"),
    }


def _chart_params(chart: Chart, types: ColumnTypes) -> dict[str, Any]:
    """Superset's settings for a chart, which is a table, a time series or a single number."""
    metrics = [
        {"expressionType": "SQL", "sqlExpression": sql, "label": label, "hasCustomLabel": True}
        for label, sql in chart.metrics.items()
    ]
    params = {"viz_type": chart.kind, "adhoc_filters": [], "row_limit": 50_000, **chart.options}
    if chart.kind == "table":
        params |= _table_params(chart, types)
    elif chart.columns:
        params |= {"x_axis": chart.columns[0], "time_grain_sqla": None, "metrics": metrics}
    elif metrics:
        params["metric"] = metrics[0]
    return params


def _table_params(chart: Chart, types: ColumnTypes) -> dict[str, Any]:
    """Superset's settings for a table of raw rows, by default in order of its first two columns."""
    time_formats = {
        column: {"d3TimeFormat": _TIME_FORMATS[types[column]]}
        for column in chart.columns
        if types[column] in _TIME_FORMATS
    }
    ascending = [json.dumps([column, True]) for column in chart.columns[:2]]
    return {
        "query_mode": "raw",
        "all_columns": chart.columns,
        "order_by_cols": chart.options.get("order_by_cols", ascending),
        "allow_render_html": False,  # a user's text stays text
        "show_cell_bars": False,
        "column_config": time_formats | chart.options.get("column_config", {}),
    }


def _dashboard_filter(
    column: str, dataset_id: str, columns: dict[str, ColumnTypes]
) -> dict[str, Any]:
    """The dashboard's filter on "queue" or "week", for each chart whose dataset has that column.

    Its choices come from the dataset `dataset_id`. Exactly one week is always chosen, or the weeks
    would be added up.
    """
    is_week = column == "week"
    newest_week = {
        "extraFormData": {"filters": [{"col": column, "op": "IN", "val": [_NEWEST]}]},
        "filterState": {"value": [_NEWEST], "label": _NEWEST},
    }
    unfiltered_charts = [
        number for number, chart in enumerate(CHARTS, 1) if column not in columns[chart.dataset]
    ]
    return {
        "id": f"NATIVE_FILTER-{column}",
        "type": "NATIVE_FILTER",
        "name": "Week" if is_week else "Queue or fleet",
        "filterType": "filter_select",
        "targets": [{"column": {"name": column}, "datasetUuid": dataset_id}],
        "controlValues": {
            "multiSelect": not is_week,
            "enableEmptyFilter": is_week,  # which in Superset means that a value is required
            "sortAscending": not is_week,
        },
        "defaultDataMask": newest_week if is_week else {"extraFormData": {}, "filterState": {}},
        "cascadeParentIds": [],
        "scope": {"rootPath": ["ROOT_ID"], "excluded": unfiltered_charts},
    }


def _dashboard_layout(address: Address) -> dict[str, Any]:
    """Superset's tree of the dashboard's positions: a root, a grid, its rows and their charts."""
    nodes: dict[str, Any] = {"DASHBOARD_VERSION_KEY": "v2"}

    def add(kind: str, name: str, parents: list[str], children: list[str], **meta: Any) -> None:
        nodes[name] = {
            "id": name,
            "type": kind,
            "parents": parents,
            "children": children,
            "meta": meta,
        }

    row_names = [f"ROW-{index}" for index in range(len(ROWS))]
    add("ROOT", "ROOT_ID", parents=[], children=["GRID_ID"])
    add("GRID", "GRID_ID", parents=["ROOT_ID"], children=row_names)
    for row_name, row in zip(row_names, ROWS, strict=True):
        numbers = [CHARTS.index(chart) + 1 for chart in row]
        add(
            "ROW",
            row_name,
            parents=["ROOT_ID", "GRID_ID"],
            children=[f"CHART-{number}" for number in numbers],
            background="BACKGROUND_TRANSPARENT",
        )
        height = max(chart.height for chart in row)
        for number, chart in zip(numbers, row, strict=True):
            add(
                "CHART",
                f"CHART-{number}",
                parents=["ROOT_ID", "GRID_ID", row_name],
                children=[],
                chartId=number,
                sliceName=chart.title,
                uuid=_chart_id(address, chart),
                width=chart.width,
                height=height,
            )
    return nodes
