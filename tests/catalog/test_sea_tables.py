"""Power matrices and scatter tables, as people write them."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep_catalog.devices import catalog_devices
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sea_table import is_sea_table, read_sea_table
from enersweep_catalog.tables import TableSettings
from enersweep_catalog.tables.rows import split_rows
from enersweep_catalog.wave_devices import load_matrix

WRITTEN = {
    "plain": "Hs/Te,6.5,7.5,8.5\n0.5,0,10.5,20\n1.5,30,40,0\n",
    "semicolons": "Hs (m) \\ Te (s);6,5;7,5;8,5\n0,5;;10,5;20\n1,5;30;40;\n",
    "spaces": "hs/te 6.5 7.5 8.5\n0.5 0 10.5 20\n1.5 30 40 0\n",
    "periods down": "Te/Hs,0.5,1.5\n6.5,0,30\n7.5,10.5,40\n8.5,20,-\n",
    "falling": "hs_m/te_s,8.5,7.5,6.5\n1.5,0,40,30\n0.5,20,10.5,0\n",
    "ranges": "Hs/Te,6-7 s,7 – 8 s,8 to 9\n0-1 m,0,10.5,20\n1-2 m,30,40,0\n",
    "intervals": 'Hs/Te,"(6, 7]","(7, 8]","(8, 9]"\n"(0, 1]",0,10.5,20\n"(1, 2]",30,40,0\n',
    "totals": "Hs/Te,6.5,7.5,8.5,Total\n0.5,0,10.5,20,30.5\n1.5,30,40,0,70\nSum,30,50.5,20,100.5\n\nFrom a test\n",
    "merged titles": "Buoy 2,,,,\n,,Energy period (s),,\n,,6.5,7.5,8.5\nHs (m),0.5,0,10.5,20\n,1.5,30,40,0\n",
    "zero corner": "Hs against Te\n0,6.5,7.5,8.5\n0.5,0,10.5,20\n1.5,30,40,0\n",
    "no corner": "Hs by Te\n6.5,7.5,8.5\n0.5,0,10.5,20\n1.5,30,40,0\n",
    "list": "Te (s),Hs (m),note,Hours\n7.5,0.5,,10.5\n8.5,0.5,,20\n6.5,1.5,calm,30\n7.5,1.5,,40\n",
}


def rows_of(text):
    return split_rows(text, "t.csv", TableSettings())


@pytest.mark.parametrize("form", WRITTEN)
def test_every_layout_gives_the_same_table(form):
    table = read_sea_table(rows_of(WRITTEN[form]), "t.csv", TableSettings())
    assert (table.heights.tolist(), table.periods.tolist(), table.period) == ([0.5, 1.5], [6.5, 7.5, 8.5], "te")
    assert table.values.tolist() == [[0, 10.5, 20], [30, 40, 0]]
    assert is_sea_table(rows_of(WRITTEN[form]))


@given(st.integers(0, 2**32 - 1), st.sampled_from([",.", ";,", "\t,", "\t."]), st.booleans())
def test_any_table_survives_being_written(seed, marks, turned):
    rng = np.random.default_rng(seed)
    heights, periods = np.arange(1, rng.integers(3, 9)) / 2, 5.5 + np.arange(rng.integers(2, 9))
    values = rng.integers(1, 99999, (heights.size, periods.size)) / 100
    corner, down, along, cells = (
        ("Tp/Hs", periods, heights, values.T) if turned else ("Hs/Tp", heights, periods, values)
    )
    lines = [marks[0].join(map(str, row)) for row in [[corner, *along], *np.column_stack([down, cells])]]
    table = read_sea_table(rows_of("\n".join(lines).replace(".", marks[1])), "t.csv", TableSettings())
    assert (table.heights.tolist(), table.values.tolist(), table.period) == (heights.tolist(), values.tolist(), "tp")


@pytest.mark.parametrize(
    "heading", ["time,hs,tp", "hour,hs,tp", "date,Hs (m),Te (s),count", "year,month,day,hour,wave height,tp"]
)
def test_a_series_is_no_scatter_table(heading):
    rows = [",".join(str(row + cell) for cell in range(heading.count(",") + 1)) for row in range(1, 9)]
    assert not is_sea_table(rows_of("\n".join([heading, *rows])))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hs/T,6,7\n1,1,2\n2,3,4", "does not say which period"),
        ("Hs/Te,1,2\n6,1,2\n7,3,4", "line 1.*heights look like periods"),
        ("Hs/Te,6,7\n1,1,2\n2,3,x", 'line 3: "x": not a number'),
        ("Hs/Te,6,7\n1,1,2\n>2,3,4", 'line 3: ">2" is no height or period'),
        ("Hs/Te,6,7\n1,1,2\n2,3,4,5", "line 3: more cells"),
        ("Hs/Te,6,7\n1,1,2\n1,3,4", "height 1 is there twice"),
        ("Hs/Te,6,7\n100,1,2\n200,3,4", "heights in metres"),
        ("Hs/Te,6,7\n1,0,0\n2,0,0", "no cell of the table is above 0"),
        ("hs,te,power\n1,6,1\n2,7,2\n1,6,3", "line 4.*listed twice"),
        ("nameplate_kw,4000\nHs/Te,6,7\n1,1,2\n2,3,4", "far from the table's highest power"),
        ("Hs/Te,T6,T7,T8\n1,5,6,7\n2,8,9,10\n3,9,9,9", "line 1: not a table of wave height"),
        ("1,5,6,7\n2,8,9,10\n3,9,9,9", "line 1: the row of periods is missing"),
        ("speed\n1\n2", "not a table of wave height against period"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load_matrix("m.csv", None, InputFiles(str(tmp_path)))


def test_a_workbook_gives_power_per_unit_of_its_nameplate(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Rated power (kW)", 500], [], ["Hs/T", 6, 7], [1, -5, 100], [2, None, 400]]:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    inputs = InputFiles(str(tmp_path))
    matrix = load_matrix("m.xlsx", "tz", inputs)
    assert (matrix.power.tolist(), matrix.period, list(inputs.hashes)) == ([[0, 0.2], [0, 0.8]], "tz", ["m.xlsx"])


@pytest.mark.parametrize(
    ("name", "shape", "total"),
    [
        ("pelamis", (16, 17), 86383),
        ("pelamis_tp", (21, 17), 154254),
        ("wave_dragon", (7, 13), 249090),
        ("aquabuoy", (10, 10), 8781),
        ("oyster", (12, 9), 19180),
        ("rm3", (20, 21), 52189.4),
    ],
)
def test_the_catalog_holds_the_published_matrices_whole(name, shape, total):
    matrix, entry = load_matrix(name, None, InputFiles(".")), catalog_devices("wave")[name]
    assert matrix.power.shape == shape
    assert matrix.power.sum() * float(entry["nameplate_kw"]) == pytest.approx(total)
