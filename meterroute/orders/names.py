"""The names that people give to columns. Of a field's names, the earlier wins."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from meterroute.errors import UserError
from meterroute.orders.headings import Heading, Note, squeezed


class Match(NamedTuple):
    """Sorts best first."""

    doubtful: bool
    """The name may mean something else, so the column counts only if its cells can be read as the field."""
    had_note: bool
    rank: int


_PLACES = {"lat", "lon", "x", "y", "location", "end_lat", "end_lon", "end"}
_PERIODS = {f"{name}{part}" for name in ("window", "shift", "break") for part in ("", "_start", "_end")}
_FIELDS_WITH: dict[Note, set[str]] = {
    "unit": {"service_minutes", "break_minutes", "overtime_minutes", "x", "y"},
    "zone": {"time", "due", "date", "_window", "_start", "_end", *_PERIODS},
    "datum": _PLACES,
}
_ANY_ID = re.compile(
    r"(?:^|[\W_])(?:id|no|nr|num|number|code|ref|key)\W*$|(?-i:[a-z]I[dD])$|#$|[编单]号$", re.IGNORECASE
)


class Vocabulary:
    """The fields of one kind of table. Those that begin with _ are helps, which `--column` cannot name."""

    def __init__(
        self,
        flag: str,
        id_field: str,
        usual: Mapping[str, str],
        doubtful: Mapping[str, str],
        synonyms: Mapping[str, str],
    ) -> None:
        self.flag, self.id_field, self._synonyms = flag, id_field, synonyms
        self.fields = [field for field in {**usual, **doubtful} if not field.startswith("_")]
        self._names: dict[str, dict[str, tuple[bool, int]]] = {}
        for is_doubtful, table in ((False, usual), (True, doubtful)):
            for field, names in table.items():
                for rank, name in enumerate(_spelled_out(names)):
                    self._names.setdefault(name, {}).setdefault(field, (is_doubtful, rank))

    def matches(self, heading: Heading) -> dict[str, Match]:
        """The fields that a column may hold."""
        for name, note in heading.names():
            if found := {
                field: Match(doubtful, note is not None, rank)
                for field, (doubtful, rank) in self._names.get(name, {}).items()
                if note is None or field in _FIELDS_WITH[note]
            }:
                return found
        return {"_id": Match(True, True, 0)} if _ANY_ID.search(heading.text[-40:]) else {}

    def field(self, name: str) -> str:
        field = name.strip().lower().replace(".", "_").replace("-", "_")
        return self._synonyms.get(field, field)

    def choices(self, options: Sequence[str]) -> dict[str, str]:
        """From `--column FIELD=HEADER`. An empty header turns the field off."""
        chosen = {}
        for option in options:
            name, equals, header = option.partition("=")
            if not equals or self.field(name) not in self.fields:
                raise UserError(
                    f"{self.flag} {option}: must be FIELD=HEADER, where FIELD is one of {', '.join(self.fields)}"
                )
            chosen[self.field(name)] = header
        return chosen


def _spelled_out(names: str) -> list[str]:
    """`job|ticket id|no` stands for four names, and the empty choice in `start time|` for leaving the word out."""
    words = ([[*map(squeezed, word.split("|"))] for word in name.split()] for name in names.split(","))
    return ["".join(choice) for name in words for choice in product(*name)]


_LAT, _LON = "lat|latitude", "lon|longitude|lng|long"
_POINT = (
    f"the| geom|geometry, wkt, wkt geom|geometry, geom|geometry|location|point wkt, shape, geojson, "
    f"{_LAT} and| {_LON}, "
    f"{_LON} and| {_LAT}, gps|geo|map| coordinates|coordinate|coords|coord|location|position|point, gps, geo, xy, "
    "location coordinates|point|1, geocode, geocoded column|location, geo point 2d, "
    "经纬度|纬经度|经度纬度|纬度经度 坐标|, 地理|位置|gps| 坐标, 地理|gps| 位置, 定位"
)
_DAY = "date, day, 日期"
_SITE = "site|customer|job|service|location|address|meter|delivery|stop|geo|order|task|decimal|position"
_SLOT = "appointment|appt|time|service|visit|delivery|arrival|booking|booked"
_BOUNDED = "window|timewindow|tw|slot|timeslot|appointment|appt|appointmentwindow|servicewindow|deliverywindow|visit"
_ORDER = "workorder|wo|order|task|job|ticket|servicerequest|servicerequestsr|sr|request|serviceorder|case|incident"
_VISIT = "预约|上门|预约上门|服务|作业"

ORDERS = Vocabulary(
    "--column",
    "task",
    usual={
        "task": "task, task id, order id, work order id|number|no, order number|no, id, work order, job id|number, "
        "ticket id|number, ticket, order, 工单编号, 工单号, 工单id, 任务编号, 任务号, 订单编号, 订单号, 编号, "
        f"{_ORDER} id|number|no|num|nr|ref|reference|code|key, wo, service request|order, unique key, case enquiry id, "
        "工单|任务|订单|任务单|工作单|派工单|申请|业务 编号|编码|号码|单号|号|id, 单号, 工单",
        "lat": f"{_LAT}, gps {_LAT}, 纬度, 緯度, 北纬, 南纬",
        "lon": f"{_LON}, gps lon|longitude, 经度, 經度, 东经, 西经",
        "x": "x",
        "y": "y",
        "time": "created, created at|date|time|on, date created, creation date|time, create time|date, "
        "created date time, 创建时间, 创建日期, 受理时间, 下单时间, 派单时间",
        "service_minutes": "service minutes|time|duration, duration minutes, duration, "
        "服务时长, 服务时间, 作业时长, 预计时长, 工时",
        "window_start": "window start, time window start, appointment start, window from, earliest, earliest start, "
        "预约开始, 预约开始时间, 时间窗开始, 最早时间",
        "window_end": "window end, time window end, appointment end, window to, latest, latest start, "
        "预约结束, 预约结束时间, 时间窗结束, 最晚时间",
        "skills": "skills, skill, required skills, 技能, 所需技能, 技能要求, 资质, required skill, "
        "skill|skills required|needed, 所需资质, 资质要求",
        "priority": "priority, 优先级",
        "urgent": "urgent, 紧急, 是否紧急, 加急",
        "load": "load, 载量",
        "worker": "pinned to, pinned worker, 指定人员",
    },
    doubtful={
        "_id": "reference, ref, uuid, 流水号, 户号, 表号, object id, fid, name, 序号",
        "lat": f"{_SITE} {_LAT}, {_LAT} y, y {_LAT}, 坐标|位置|地址|用户|客户 纬度, 纬度 坐标|y, latitud",
        "lon": f"{_SITE}|gps {_LON}, {_LON} x, x {_LON}, 坐标|位置|地址|用户|客户 经度, 经度 坐标|x, longitud",
        "x": "x coord|coordinate|坐标, point|coord|coordinate|location|pos|坐标|utm x, utm| easting, 横坐标",
        "y": "y coord|coordinate|坐标, point|coord|coordinate|location|pos|坐标|utm y, utm| northing, 纵坐标",
        "location": _POINT,
        "service_minutes": "estimated|est|expected|planned|job|task|work|visit|service|labor|labour|onsite|standard "
        "duration|minutes|mins|min|hours|hrs, estimated|est|expected|planned service|job|work time|duration, "
        "time on site, on site time, estimated|est|job|work|repair time, hours, minutes, man hours, "
        "labor|labour|effort, "
        "预计|预估|计划|标准|作业|服务|工作|处理|施工|预计作业|预计服务| 时长|工时|耗时|用时, 作业时间, 所需时间",
        "window": f"{_SLOT}| window|slot, {_SLOT} time window|slot|range, appointment|appt time|, service time, "
        f"{_VISIT}| 时间段|时段|时间窗|时间窗口|时间范围, {_VISIT} 时间",
        "window_start": f"{_BOUNDED} start|from|begin|open|opens time|, earliest time|arrival, not before, "
        f"{_VISIT}|预约时间|预约时段|时间窗|时段 开始|起始|起 时间|, 最早 开始|到达|上门|服务 时间|",
        "window_end": f"{_BOUNDED} end|to|until|finish|close|closes time|, latest time|arrival, not after, "
        f"{_VISIT}|预约时间|预约时段|时间窗|时段 结束|截止|止 时间|, 最晚|最迟 开始|到达|上门|服务 时间|",
        "date": f"{_SLOT}|window|slot|scheduled|schedule|planned|work|job date|day, {_VISIT}|计划|预定 日期",
        "_window": "time, times, 时间",
        "_date": _DAY,
        "_start": "start|from|begin time|, time from, 开始|起始 时间|",
        "_end": "end|to|until|finish time|, time to, 结束 时间|",
        "priority": "priority level|code, job|order|task priority, 优先级别, 优先等级, 紧急程度",
        "urgent": "is urgent, 是否加急",
        "kind": f"kind, {_ORDER}|work|service|activity type|kind, type of work|job|service|servicerequest, type, "
        "category, 工单|任务|业务|作业|工作|服务|订单| 类型|类别|种类",
        "due": "due, due date|by|at|on|time|datetime, date due, deadline, sla due|date|duedate|deadline, "
        "complete|finish|required by, target date, 截止|到期|要求完成|最迟完成|应完成 时间|日期, 完成|处理| 期限",
    },
    synonyms={"id": "task", "created": "time", "latitude": "lat", "longitude": "lon", "service": "service_minutes"}
    | {"duration": "service_minutes", "point": "location", "slot": "window", "type": "kind"},
)

_WORKER = "worker|technician|tech|employee|emp|staff|engineer|driver|crew|resource|agent|installer|fitter"
_SHIFT, _BREAK = "shift|work|working|duty|available", "break|lunch|lunchbreak"

ROSTER = Vocabulary(
    "--roster-column",
    "worker",
    usual={
        "worker": f"{_WORKER} id|no|number|code, 工号, 员工|人员 编号|工号|号|id, {_WORKER}, id, {_WORKER}|full| name, "
        "员工|人员| 姓名, 员工, 人员, 名字, 编号",
        "lat": f"start|home|base| {_LAT}, 出发|起点|出发地| 纬度",
        "lon": f"start|home|base| {_LON}, 出发|起点|出发地| 经度",
        "x": "start|home| x",
        "y": "start|home| y",
        "end_lat": f"end|finish {_LAT}, 终点|返回 纬度",
        "end_lon": f"end|finish {_LON}, 终点|返回 经度",
        "skills": "skills, skill, skill set, qualifications, certifications, 技能, 资质, 技能资质",
        "ability": "ability, 能力, 能力系数",
        "quota": "quota, 配额, 定额",
        "max_tasks": "max|maximum tasks|jobs|orders|stops perday|, 最大|最多 任务|工单 数|, 任务|工单 上限",
        "capacity": "van|vehicle| capacity, 载量, 容量, 载重",
        "overtime_minutes": "max| overtime minutes|, 加班 时长|上限|",
        "shift_start": f"{_SHIFT} start|from|begin time|, start|from|begin time|, 上班|开始|班次开始 时间|",
        "shift_end": f"{_SHIFT} end|to|until|finish time|, end|to|until|finish time|, 下班|结束|班次结束 时间|",
        "break_start": f"{_BREAK} start|from time|, 午休|休息 开始 时间|",
        "break_end": f"{_BREAK} end|to|until time|, 午休|休息 结束 时间|",
        "break_minutes": f"{_BREAK} minutes|duration|length, 午休|休息 时长",
        "date": f"shift|work|roster|duty date, {_DAY}, 排班|值班|工作 日期",
    },
    doubtful={
        "location": f"start|home|base location|point|position|coordinates|, 出发 位置|地|点|坐标, 起点, {_POINT}",
        "end": "end|finish location|point|position|coordinates, 终点 位置|坐标|",
        "shift": f"shift time|hours|, {_SHIFT} hours|time, hours, availability, 班次, 工作|上班|值班 时间|时段",
        "break": f"{_BREAK} time|window|, 午休|休息 时间|时段|",
        "break_minutes": f"{_BREAK} time|, 午休|休息 时间|",
        "on_duty": "on duty, available, active, working, status, availability, 是否 在岗|出勤|上班, 在岗, 出勤, 状态",
    },
    synonyms={"id": "worker", "name": "worker", "latitude": "lat", "longitude": "lon", "point": "location"},
)
