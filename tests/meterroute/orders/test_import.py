import io
import unicodedata
import zipfile
from datetime import datetime

import openpyxl
import pytest

from meterroute.errors import UserError
from meterroute.orders import table
from meterroute.orders.formats import workbook as xlsx
from tests.commands import printed, run

HEADER = ["id", "lat", "lon", "created", "service minutes", "due", "street"]
ROWS = [
    ["007", "30.5", "114.25", "2026-03-02T08:15:00", "7.5", "2026-03-20T17:00:00", "Rue de l'Église; à droite"],
    ["008", "30.625", "114.5", "2026-03-13T14:00:00", "", "2026-03-21T17:00:00", "Königstraße"],
]


def saved(rows=None, header=HEADER, delimiter=",", end="\n", change=lambda cell: cell):
    cells = [header, *([change(cell) for cell in row] for row in rows or ROWS)]
    return "".join(delimiter.join(f'"{c}"' if delimiter in c else c for c in row) + end for row in cells)


def dates(form):
    return lambda cell: format(datetime.fromisoformat(cell), form) if cell.startswith("2026-") else cell


def workbook(rows, title=()):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in [*title, *rows]:
        sheet.append(row)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def test_a_row_becomes_an_event(read):
    first, second = read(saved())
    assert (first["type"], first["time"]) == ("meterroute.task.added", "2026-03-02T08:15:00+08:00")
    assert first["data"] == {
        "depot": "d",
        "task": "007",
        "location": {"lat": 30.5, "lon": 114.25},
        "service_minutes": 7.5,
        "details": {"due": "2026-03-20T17:00:00", "street": "Rue de l'Église; à droite"},
        "due": "2026-03-20T17:00:00+08:00",
    }
    assert read(saved(ROWS[1:])) == [second]
    assert read(saved().replace("König", "Kaiser"))[1]["id"] != second["id"]


TYPED = [
    [
        r[0],
        float(r[1]),
        float(r[2]),
        datetime.fromisoformat(r[3]),
        float(r[4]) if r[4] else None,
        datetime.fromisoformat(r[5]),
        r[6],
    ]
    for r in ROWS
]
FORMS = {
    **{encoding: saved().encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "tabs and CRLF": saved(delimiter="\t", end="\r\n"),
    "old Mac": saved(end="\r"),
    "decimal commas": saved(delimiter=";", change=lambda cell: cell.replace(".", ",")),
    "quoted decimal commas": saved(change=lambda cell: cell.replace(".", ",")),
    "a title and empty rows": "sep=,\nOrders, March\n\n" + saved(end="\n,,,,,,\n\n"),
    "another order and case": saved([row[::-1] for row in ROWS], [name.upper() for name in HEADER[::-1]]),
    "other names": saved(
        header=["Order ID", "Latitude (WGS84)", "lng", "Created_Date", "Duration (min)", "Due", " street "]
    ),
    "Chinese names": saved(header=["工单编号", "纬度", "经度", "创建时间", "服务时长（分钟）", "due", "street"]),
    "accents apart": unicodedata.normalize("NFD", saved()),
    "no-break spaces": saved().replace(" de ", "\xa0de\xa0"),
    "guarded zeros": saved().replace("007", '="007"'),
    "a row of totals": saved() + "Total,61.125,170,,7.5,,",
    "a repeated header": saved(ROWS[:1]) + saved(ROWS[1:]),
    **{
        form: saved(change=dates(form))
        for form in ("%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M", "%Y年%m月%d日 %H:%M", "%d.%m.%Y %H:%M")
    },
    "xlsx": workbook([HEADER, *TYPED], [["Orders"], []]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_same_events(read, form):
    assert read(FORMS[form]) == read(saved())


@pytest.mark.parametrize(
    ("encoding", "street"),
    [("gb18030", "武昌区中南路一号"), ("cp1251", "улица Ленина, дом пять, квартира восемь"), ("cp1252", "Peña")],
)
def test_a_code_page_is_recognised_and_named(read, encoding, street):
    text = saved([[*ROWS[0][:-1], street]])
    assert read(text) == read(text.encode(encoding))
    assert f"was read as {encoding}" in read.said


def test_field_rules_have_columns_too(read):
    header = "task,x,y,预约开始,window end,技能,priority,urgent,load,service time\n"
    (event,) = read(header + "a,1,2,2026-03-02 09:00,2026-03-02T03:00Z,高压、登高,High,是,2,1:30")
    window = {"start": "2026-03-02T09:00:00+08:00", "end": "2026-03-02T11:00:00+08:00"}
    expected = {
        "window": window,
        "skills": ["高压", "登高"],
        "priority": 75,
        "urgent": True,
        "load": 2,
        "service_minutes": 90,
    }
    assert event["data"] == {"depot": "d", "task": "a", "location": {"x": 1, "y": 2}} | expected


def test_ambiguous_dates_need_the_flag(read):
    text = "id,lat,lon,created\na,30,114,03/04/2026"
    with pytest.raises(UserError, match=r"row 2: '03/04/2026' is ambiguous.*--date-order"):
        read(text)
    assert [read(text, date_order=order)[0]["time"][:10] for order in ("dmy", "mdy")] == ["2026-04-03", "2026-03-04"]


def test_a_row_that_cannot_be_read_is_named_and_the_rest_goes_on(tmp_path):
    rows = [
        "a,,,",
        "b,north,114,",
        'c,30,114,"open',
        "d,114,30,",
        "1.2E+17,30,114,",
        "f,30,5,114,5",
        "good,30°30'N,114,",
    ]
    (tmp_path / "f.csv").write_text("\n".join(["Nr,lat,lon,note", *rows]))
    done = run("import", tmp_path / "f.csv", "--depot", "d", "--column", "id=nr")
    assert (done.returncode, [e["data"]["location"] for e in printed(done)]) == (1, [{"lat": 30.5, "lon": 114}])
    causes = [
        "lat and lon: are empty",
        "lat: 'north' is not a number",
        "never closed",
        "swapped",
        "cut short",
        "5 cells under 4",
    ]
    for number, (line, cause) in enumerate(zip(done.stderr.splitlines()[:-3], causes, strict=True), 2):
        assert f"row {number}" in line
        assert cause in line


def test_many_orders_at_one_point_get_a_warning(read):
    assert len(read("id,lat,lon\n" + "".join(f"{k},30,114\n" for k in range(11)))) == 11
    assert "11 orders share the exact point" in read.said


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        ("id;height;lon\n1;2;3", "no column holds the latitude; name it with --column lat=HEADER; the header has 'id'"),
        ("id,location\n1,3 Mill Lane", "under 'location', '3 Mill Lane' is not a point.*Addresses are not looked up"),
        ("name,skills,shift\nLi,hv,08:00-17:00", "give it with --roster"),
        ("id,lat,lon,LAT\n1,2,3,4", "two columns are named"),
        (b"PK\x03\x04 and no more", "not a sound xlsx file"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(read, content, said):
    with pytest.raises(UserError, match=said):
        read(content)


def test_a_file_past_a_limit_is_refused(read, monkeypatch):
    with pytest.raises(UserError, match="by 16,384 columns"):
        read(workbook([HEADER, *[[]] * 400, {"XFD": 1}]))
    monkeypatch.setattr(xlsx, "LARGEST_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(raw := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (2**20 + 1))
    with pytest.raises(UserError, match="unpacks to more than the limit of 1 MiB"):
        read(raw.getvalue())
    monkeypatch.setattr(table, "LARGEST_FILE_BYTES", 10)
    with pytest.raises(UserError, match="larger than the limit"):
        read(saved())


def test_it_says_which_column_it_took_for_what_and_what_it_left(tmp_path):
    (tmp_path / "f.csv").write_text("WO No,Lat,Lng,Duration [h],Note\x1b\n7,30.5,114.5,1,x")
    done = run("import", tmp_path / "f.csv", "--depot", "d")
    assert (done.returncode, len(printed(done))) == (0, 1)
    assert [line.partition(": ")[2] for line in done.stderr.splitlines()] == [
        "took task from 'WO No', lat from 'Lat', lon from 'Lng', service_minutes from 'Duration [h]' (hours)",
        "left for details: 'Note\\x1b'",
    ]


def test_ids_are_those_that_the_first_release_gave(read):
    header = "id,lat,lon,created,duration,skills,priority,urgent,load,pinned to,earliest,latest,type,due,closed"
    row = (
        "1,30.5,114.5,13/03/2026 7:00,1.5 h,a;b,high,y,2.0,li,13/03/2026 9:00,13/03/2026 11:00,Swap,20/03/2026,1/4/2026"
    )
    (event,) = read(f"{header}\n{row}")
    assert event["id"] == "6cc72d7d882c1295ac411ab3a2c03e5a"
    assert event["data"]["details"] == {"closed": "1/4/2026", "due": "2026-03-20T00:00:00", "type": "Swap"}
    assert (event["data"]["kind"], event["data"]["due"]) == ("Swap", "2026-03-20")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ([], "give a file of orders"),
        (["-", "--unit", "load=t"], "--unit load=t: must be one of service_minutes=min|h|s"),
        (["-", "--day", "03/04/2026"], "--day: '03/04/2026' is not a date"),
        (["-", "--depot-location", "Wuhan"], "--depot-location: 'Wuhan' is not a point"),
        (["-", "--depot-location", "0,0"], "--depot-location: is 0, 0"),
        (["-", "--sheet", "North"], "is not a workbook"),
        (["-", "--roster-sheet", "Crew"], "go with --roster"),
    ],
)
def test_a_wrong_option_is_named(options, said):
    done = run("import", *options, "--depot", "d", stdin=b"id,lat,lon\n1,30.5,114.5")
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr
