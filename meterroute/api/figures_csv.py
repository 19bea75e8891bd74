"""A day's figures for a spreadsheet: a row for each worker, and one for the depot."""

import csv
import io

from meterroute.replay.export import _as_text
from schemas.api import Figures, WorkerFigures

LANGUAGES = ("en", "zh")
_SUMMED = [name for name in WorkerFigures.model_fields if name != "worker"]

_HEADINGS = {
    "depot": "站点",
    "day": "日期",
    "worker": "人员",
    "done": "已完成",
    "failed": "上门未果",
    "planned": "待办",
    "kept": "按时履约",
    "late": "迟到",
    "km": "已行驶公里",
    "km_planned": "待行驶公里",
    "hours_on_duty": "在岗小时",
    "hours_worked": "作业小时",
    "overtime_minutes": "加班分钟",
    "missed": "失约",
    "to_come": "待履约",
    "cancelled": "已取消",
    "unassigned": "未分配",
}


def as_csv(figures: Figures, language: str = "en") -> str:
    """With a byte-order mark, without which Excel garbles Chinese. The depot's row is the last, and has no worker."""
    text, rows = io.StringIO(), [worker.model_dump() for worker in figures.workers]
    total = {name: round(sum(row[name] for row in rows), 2) for name in _SUMMED}
    total |= figures.appointments.model_dump() | figures.tasks.model_dump(include={"cancelled", "unassigned"})
    writer = csv.DictWriter(text, _HEADINGS)
    writer.writerow(_HEADINGS if language == "zh" else {name: name for name in _HEADINGS})
    for row in (*rows, total):
        writer.writerow(
            row | {"depot": _as_text(figures.depot), "day": figures.day, "worker": _as_text(row.get("worker", ""))}
        )
    return "\ufeff" + text.getvalue()
