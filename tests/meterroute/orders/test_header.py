import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterroute.orders.header import best_header
from meterroute.orders.headings import Heading
from meterroute.orders.names import ORDERS

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
ROW = "A1,114.5,30.5,2026-03-02 09:00,2026-03-02 11:00,1.5,x"
FLAT = f"id,lon,lat,window start,window end,duration (h),note\n{ROW}"


@pytest.mark.parametrize(
    "header",
    [
        "工单编号,坐标,,预约时间,,作业时长,note\n,经度,纬度,开始,结束,(小时),",
        "Orders of March\nID,Location,,Time window,,Duration,Note\nID,Lon,Lat,From,To,h,Note",
        ",Position,,Appointment,,,\nid,lon,lat,start,end,hours,note",
        "id,lon,lat,window start,window end,duration,note\n,deg,deg,,,hours,",
        "Order,Site,,Visit,,Job,\nid,lon,lat,window start,window end,duration (h),note",
        "Made,by,the,order,desk,today,\nid,lon,lat,window start,window end,hours,note",
        "Exported,UTC clerk\nid,lon,lat,window start,window end,duration (h),note",
    ],
)
def test_a_header_of_two_rows(read, header):
    assert (read(f"{header}\n{ROW}"), read.refused) == (read(FLAT), 0)


def test_a_note_above_several_columns_counts_for_each(read):
    (data,) = read.data("id,坐标(高德),,Window (UTC),\n,经度,纬度,start,end\nA,114.5,30.5,2026-03-02 1:00,3:00")
    assert (data["window"]["end"], "GCJ-02" in read.said) == ("2026-03-02T11:00:00+08:00", True)


def test_a_first_row_with_no_place_is_not_taken_for_part_of_the_header(read):
    assert (len(read("id,lat,lon,note\nabc,,,urgent\nb,30,114,")), read.refused) == (1, 1)


NAMES = {
    "task": ["work order id", "工单编号"],
    "lat": ["latitude", "纬度"],
    "lon": ["gps longitude", "经度"],
    "service_minutes": ["service time", "estimated duration", "作业时长"],
    "window_start": ["window start", "预约开始时间"],
    "due": ["due date", "截止日期"],
}
STYLES = [
    str,
    str.upper,
    str.title,
    lambda name: name.replace(" ", "_"),
    lambda name: name.title().replace(" ", ""),
    lambda name: f"*{name}:",
    lambda name: "".join(chr(ord(c) + 0xFEE0) if "!" <= c <= "~" else c for c in name),
]
NOTES = {
    "service_minutes": (
        "duration_unit",
        {"h": "h", "hours": "h", "小时": "h", "min": "min", "分钟": "min", "sec": "s"},
    ),
    "lat": ("datum", {"WGS84": "wgs84", "GCJ-02": "gcj02", "高德": "gcj02", "Baidu": "bd09", "bd09ll": "bd09"}),
    "window_start": ("zone", {"UTC": "utc", "GMT+8": "gmt+8", "北京时间": "北京时间", "Asia/Tokyo": "asia/tokyo"}),
}


@SEEDED
@given(st.data())
def test_each_field_is_found_whatever_the_spelling_the_order_and_the_title(data):
    fields = data.draw(st.permutations(list(NAMES)))
    cells = [data.draw(st.sampled_from(STYLES))(data.draw(st.sampled_from(NAMES[field]))) for field in fields]
    title = [[text] for text in data.draw(st.lists(st.text(min_size=1, max_size=20), max_size=3))]
    header = best_header(list(enumerate([*title, cells, ["1"] * len(cells)], 1)), ORDERS, {})
    assert [header.candidates[field][0][1] for field in fields] == list(range(len(fields)))


@SEEDED
@given(st.data(), st.sampled_from(list(NOTES)), st.sampled_from(["{} ({})", "{}（{}）", "{} [{}]", "{}_{}", "{}, {}"]))
def test_a_note_is_read_however_it_is_attached(data, field, form):
    attribute, notes = NOTES[field]
    name, note = data.draw(st.sampled_from(NAMES[field])), data.draw(st.sampled_from(list(notes)))
    heading = Heading.of(data.draw(st.sampled_from([str, str.upper, str.lower]))(form.format(name, note)))
    assert (field in ORDERS.matches(heading), getattr(heading, attribute)) == (True, notes[note])
