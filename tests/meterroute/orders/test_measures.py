import pytest

from meterroute.errors import UserError


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((header, "1.5") for header in ("Duration [h]", "Duration (in hours)", "duration_hrs", "estimatedHours")),
        *(
            (header, "1.5")
            for header in ("作业时长(时)", "服务时长/小时", "预计时长【小时】", "时长（单位：小时）", "工时")
        ),
        *((header, "90") for header in ("工时", "工时(分钟)", "Duration (est.)", "service_time_min")),
        ("Service time (s)", "5400"),
        ("Duration (days)", "0.0625"),
        ("Duration (mm:ss)", "90:00"),
        *(("Duration (h)", cell) for cell in ("90 min", "1:30", "1h30", "1 hr 30 mins", "1小时30分钟", "PT1H30M")),
    ],
)
def test_a_unit_in_a_header_or_a_cell_counts(read, header, cell):
    assert read.cells(header, cell)[0]["service_minutes"] == 90


def test_a_unit_in_doubt_is_named_with_its_flag(read):
    with pytest.raises(UserError, match="may be hours or minutes; give --unit service_minutes=h"):
        read.cells("工时", "2", "3", "15")
    assert read.cells("duration", "1.5")[0]["service_minutes"] == 1.5
    assert "if it is hours, give --unit service_minutes=h" in read.said
    assert read.cells("duration", "1.5", units={"service_minutes": "h"})[0]["service_minutes"] == 90


def test_a_chosen_column_keeps_its_unit(read):
    assert read.cells("Dauer (Std.)", "2", columns={"service_minutes": "dauer (std.)"})[0]["service_minutes"] == 120


def test_a_column_that_only_sounds_like_a_duration_is_left_and_named(read):
    assert read.cells("hours", "Mon to Fri")[0]["details"] == {"hours": "Mon to Fri"}
    assert "'hours' is not taken as service_minutes" in read.said


def test_priorities_as_words(read):
    words = {"Lowest": 10, "P4": 25, "Routine": 50, "三级": 50, "2 - High": 75, "High (2)": 75, "高优先级": 75}
    words |= {"URGENT": 90, "紧急": 90, "P1": 90, "Priority 1": 90, "P1-Critical": 100, "Emergency": 100, "60": 60}
    assert [data["priority"] for data in read.cells("priority", *words, "purple")] == list(words.values())
    assert "'purple' is not a priority: use 0 to 100, P0 to P5, or low, normal" in read.said


def test_priorities_as_ranks(read):
    assert [data["priority"] for data in read.cells("priority", "1", "3")] == [1, 3]
    assert "--unit priority=rank" in read.said
    for header, units in (("priority", {"priority": "rank"}), ("Priority (1=highest)", {})):
        assert [data["priority"] for data in read.cells(header, "1", "3", units=units)] == [90, 50]


@pytest.mark.parametrize("word", ["NULL", "n/a", "None", "-", "—", "/", "无", "暂无", "\\N", "NaN", "(blank)"])
def test_a_word_for_nothing_is_an_empty_cell(read, word):
    header = "created,duration,skills,priority,urgent,load,pinned to,window start,window end"
    assert read.cells(header, ",".join([word] * 9)) == read.cells(header, ",,,,,,,,")
    assert read.cells("skills,pinned to", f"hv;{word},Nan")[0].items() >= {"skills": ["hv"], "worker": "Nan"}.items()


def test_of_two_durations_the_other_is_named(read):
    assert read.cells("repair time,duration_s", "15,300")[0]["service_minutes"] == 5
    assert "give --column service_minutes='repair time'" in read.said
