"""The tree shows the pipeline. `make lint` checks the imports."""

import re
import runpy
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = ("expectations", "flows", "tasks", "warehouse", "watchbill")
SOURCE = {
    file.relative_to(ROOT).as_posix(): file.read_text(encoding="utf-8")
    for package in PACKAGES
    for file in (ROOT / package).rglob("*.py")
}


def test_tasks_has_a_package_a_stage_and_few_loose_modules():
    assert len(list(ROOT.glob("tasks/*.py"))) <= 3


def test_flows_hold_no_sql():
    sql = re.compile(r"\b(SELECT .+ FROM|FROM [a-z_]+|WHERE|ORDER BY|INSERT INTO)\b|\.execute\(")
    assert [
        name for name, text in SOURCE.items() if name[:6] == "flows/" and sql.search(text)
    ] == []
    assert sql.search(SOURCE["tasks/publish/read.py"])


def test_polars_is_given_no_python_callback():
    """One that calls Polars from Polars' own threads can deadlock the run."""
    callback = re.compile(r"\.(map_batches|map_elements|map_groups|map_rows|rolling_map)\(")
    assert [name for name, text in SOURCE.items() if callback.search(text)] == []
    assert callback.search("times.map_batches(shift)")


def test_no_two_classes_share_a_name():
    names = Counter(name for text in SOURCE.values() for name in re.findall(r"\nclass (\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_name_of_the_recommended_plan_is_declared_once():
    queries = {file.name: file.read_text(encoding="utf-8") for file in ROOT.glob("sql/*/*.sql")}
    literal = re.compile(r"""^(?!\s*--)(?!.*VARCHAR).*["']recommended["']""", re.MULTILINE)
    found = [name for name, text in (SOURCE | queries).items() if literal.search(text)]
    assert found == ["watchbill/plans/names.py"]


def test_the_import_check_finds_a_private_name_of_another_folder(tmp_path):
    private_imports = runpy.run_path(ROOT / "tests" / "import_contract.py")["private_imports"]
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "a" / "own.py").write_text("from a._x import y\nfrom a.other import _z\n")
    (tmp_path / "a" / "b" / "far.py").write_text("import a._x\nfrom ..own import _z, y\n")
    assert list(private_imports(tmp_path, ["a"])) == [
        "a/b/far.py:1 imports a._x",
        "a/b/far.py:2 imports a.own._z",
    ]
