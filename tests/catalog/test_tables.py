import datetime
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep import InputError
from enersweep_catalog import files
from enersweep_catalog.sites import USUAL_COLUMNS, sites_from_table
from enersweep_catalog.tables import TableSettings, parse_table, read_table
from enersweep_catalog.tables.numbers import parse_angle

CLEAN = "name,latitude,longitude,land cost\nFès,34.05,-5.0,1200.5\nSalé,34.1,-6.75,950\nOujda,34.7,-1.9,\n"
FRAME = pd.read_csv(io.StringIO(CLEAN))


def sites(content, **settings):
    table = parse_table(content, "sites", TableSettings(**settings), expect=USUAL_COLUMNS)
    return sites_from_table(table, ".")


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace("\n", "\r\n").encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("è", "e\u0300").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1\u202f200")).encode(),
        CLEAN.replace("1200.5", '"1,200.5"').encode(),
        CLEAN.replace(",", " , ").replace("name", "NAME").replace("land cost", "Land  Cost").encode(),
        ("Our sites, 2024,,\n,,,\n" + CLEAN.replace("\nSalé", "\n,,,\n\nSalé") + "\nSource: a survey\n").encode(),
        CLEAN.replace("name,latitude,longitude", "Ville,Latitude (°),Long.").encode(),
        CLEAN.replace("name,latitude,longitude", "الاسم,خط العرض,خط الطول").encode(),
        CLEAN.replace("34.05,-5.0", "34°3'N,5° 0′ 0″ W").replace("-6.75", "6.75 W").encode(),
        FRAME.to_csv().encode(),
        (CLEAN.replace("longitude", "Longitude (°W)").replace("-", "") + "Mean,,,1075\nCount,,,2\n").encode(),
        f"```csv\n{CLEAN}Total,102.85,,2150.5\n```\n".replace("-5.0", "(5.0)").encode(),
        b"Relev\xe9\n" + CLEAN.encode(),
        saved(lambda buffer: FRAME.to_excel(buffer, index=False, startrow=2, startcol=1)),
        saved(FRAME.to_parquet),
    ],
    ids=range(21),
)
def test_a_site_table_as_users_save_it_reads_like_the_clean_one(content):
    found = sites(content)
    assert found.names.tolist() == ["Fès", "Salé", "Oujda"]
    assert list(found.columns) == ["latitude", "longitude", "land_cost"]
    assert pytest.approx(FRAME.iloc[:, 1:].to_numpy(), nan_ok=True) == np.array(list(found.columns.values())).T


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("a;b\nx;1,234\ny;5", {"decimal": ","}, 1.234),
        ("a;b\nx;1,234\ny;5", {"decimal": "."}, 1234),
        ("a;b\nx;1.234\ny;5", {"decimal": ","}, 1234),
    ],
)
def test_an_ambiguous_number_names_its_setting(text, settings, expected):
    with pytest.raises(InputError, match=r"line 2.*tables\.decimal"):
        parse_table(text, "t").numbers("b")
    assert parse_table(text, "t", TableSettings(**settings)).numbers("b")[0] == expected


def test_an_ambiguous_date_names_its_setting():
    text = "date,x\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(InputError, match=r"line 2.*tables\.dates"):
        parse_table(text, "t").times("date")
    assert np.diff(parse_table(text, "t", TableSettings(dates="month_first")).times("date").seconds) == 86400


def test_arabic_in_a_code_page_names_its_setting():
    content = "name,lat\nمراكش,31.6\n".encode("cp1256")
    with pytest.raises(InputError, match=r"line 2.*tables\.encoding"):
        sites(content)
    assert sites(content, encoding="cp1256").names[0] == "مراكش"


def test_a_workbook_with_two_tables_names_its_setting():
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as book:
            FRAME.to_excel(book, sheet_name="All", index=False)
            FRAME[1:].to_excel(book, sheet_name="Some", index=False)

    with pytest.raises(InputError, match=r"tables\.sheet"):
        sites(saved(write))
    assert len(sites(saved(write), sheet="Some")) == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\nx,1,5\ny,2\n", "line 2: 3 cells under 2 headings"),
        ("b,B\n1,2\n", "two columns"),
        ("a,b\n", "no rows"),
        ("", "empty"),
        ("a,b\nx,1\ny,2O\n", 'line 3, column "b": "2O": not a number'),
    ],
)
def test_a_broken_table_names_the_place(text, expected):
    with pytest.raises(InputError, match=expected):
        parse_table(text, "t").numbers("b")


def test_a_file_past_the_limit_is_refused_also_when_packed(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(bytes(10**6)) * 130)
    with (tmp_path / "large.csv").open("wb") as sparse:
        sparse.truncate(files.MAX_FILE_BYTES + 1)
    for name in ("bomb.gz", "large.csv"):
        with pytest.raises(InputError, match="limit of 128 MB"):
            read_table(str(tmp_path / name))


SPELLINGS = [
    "%Y-%m-%d %H:%M",
    "%Y/%m/%dT%H:%M:%S",
    "%d/%m/%Y %Hh%M",
    "%m/%d/%y %I:%M %p",
    "%d.%m.%Y %H:%M",
    "%d-%b-%Y %H:%M",
    "%B %d, %Y %H:%M",
    "%Y%m%d:%H%M",
]


@given(st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2040, 1, 1)), st.sampled_from(SPELLINGS))
def test_hourly_stamps_read_back_in_any_usual_spelling(start, spelling):
    stamps = pd.date_range(start.replace(second=0, microsecond=0), periods=30, freq="h")
    table = parse_table("time;x\n" + "".join(f"{stamp.strftime(spelling)};1\n" for stamp in stamps), "t")
    assert table.times("time").seconds.tolist() == stamps.as_unit("s").asi8.tolist()


@pytest.mark.parametrize(
    "cell",
    ["13 février 2024 01:00", "2024-02-13T02:00+01:00", "2024-02-12 24:00-01", "45335.041667", "١٣/٠٢/٢٠٢٤ ٠١:٠٠"],
)
def test_other_spellings_of_one_instant(cell):
    assert (
        parse_table(f"time;x\n{cell};1\n", "t").times("time").seconds[0] == pd.Timestamp("2024-02-13 01:00").timestamp()
    )


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_grouped_numbers_read_back(cents, marks):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", "".join(marks))) for value in cents]
    assert parse_table("a;b\n" + "".join(f"x;{cell}\n" for cell in cells), "t").numbers("b").tolist() == [
        value / 100 for value in cents
    ]


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("EW"))
def test_degrees_minutes_and_seconds(degrees, minutes, seconds, side):
    expected = (degrees + minutes / 60 + seconds / 3600) * (1 if side == "E" else -1)
    assert parse_angle(f"{degrees}°{minutes}'{seconds}\"{side}") == pytest.approx(expected)


@given(st.text('ab1 ,;.\t\n"#-', max_size=60) | st.binary(max_size=40))
def test_any_content_gives_sites_or_a_clean_refusal(content):
    try:
        assert len(sites(content)) >= 1
    except InputError as error:
        assert str(error).startswith("sites")
