// Every word on the board: English, then Chinese. A {name} is filled in by `say`.
const WORDS = {
  language: ["中文", "English"],
  depot: ["Depot", "站点"],
  time: ["Time", "时间"],
  crew: ["Crew", "作业人员"],
  unassigned: ["Unassigned", "未分配"],
  feed: ["What changed", "变更动态"],
  timeline: ["The day", "当日进度"],
  done: ["Done", "已完成"],
  planned: ["Planned", "已排程"],
  window: ["Appointment", "预约时段"],
  openTasks: ["Open", "待完成"],
  onDuty: ["On duty", "在岗"],
  kmLeft: ["km to go", "剩余公里"],
  live: ["Live", "实时"],
  demo: ["Demo", "演示"],
  replay: ["Replay", "回放"],
  lost: ["Reconnecting…", "正在重连…"],
  closed: ["closed", "已结束"],
  play: ["Play", "播放"],
  pause: ["Pause", "暂停"],
  add: ["Add a task", "添加任务"],
  jam: ["Jam a road", "制造拥堵"],
  addHint: ["Click the map where the task is", "请在地图上点选任务位置"],
  jamHint: ["Click a road", "请点选一条道路"],
  sent: ["Sent to the bus", "已发送到总线"],
  leave: ["Send home", "让其下班"],
  close: ["Close", "关闭"],
  revision: ["Revision", "版本"],
  noStops: ["Nothing to do", "暂无任务"],
  allPlanned: ["Every open task is on a route", "所有任务均已排入路线"],
  noDepot: ["No depot has sent an event yet", "尚未收到任何站点的事件"],
  noDay: ["This depot's day has not been opened yet", "该站点尚未开工"],
  token: ["This board needs its token", "请输入访问令牌"],
  open: ["Open", "进入"],
  urgent: ["Urgent", "紧急"],
  new: ["New", "新增"],
  started: ["Started", "进行中"],
  reordered: ["reordered", "顺序调整"],
  more: ["more", "条其他事件"],
  search: ["A better plan, or the clock", "优化或时间推移"],
  level1: ["Clear", "畅通"],
  level2: ["Slow", "缓行"],
  level3: ["Congested", "拥堵"],
  level4: ["Severe", "严重拥堵"],
  level5: ["Closed", "封闭"],
  traffic: ["Traffic", "路况"],
  now: ["Now", "当前"],
  announced: ["Announced", "预告"],
  jamCounts: ["{now} now, {announced} announced", "当前 {now} 处，预告 {announced} 处"],
  jamUntil: ["{what} until {until}", "{what}，至 {until}"],
  jamFrom: ["{what} from {starts}", "{what}，{starts} 起"],
  jamBetween: ["{what} from {starts} to {until}", "{what}，{starts} 至 {until}"],
  road: ["A road", "道路"],
  area: ["An area", "区域"],
  circle: ["An area, {km} km in radius", "半径 {km} 公里的区域"],
  minutes: ["{minutes} min", "{minutes} 分钟"],
  underAMinute: ["under 1 min", "不到 1 分钟"],
  setOut: ["Set out", "出发"],
  break: ["Break", "休息"],
  home: ["Home", "返回"],
  homeAt: ["Home at {time}", "{time} 返回"],
  wayHome: ["Way home", "返程"],
  lateBy: ["{minutes} late", "迟到 {minutes}"],
  expected: ["Takes {minutes}", "预计 {minutes}"],
  expectedAndBooked: ["Takes {minutes}, booked for {booked}", "预计 {minutes}，预定 {booked} 分钟"],
  learned: ["Booked and learned times", "预定与实测用时"],
  nothingLearned: ["Too few visits so far, so tasks are planned as booked", "样本不足，暂按预定用时排程"],
  kind: ["Kind", "任务类型"],
  noKind: ["No kind", "未分类"],
  booked: ["Booked, min", "预定（分）"],
  takes: ["Learned, min", "实测（分）"],
  visits: ["Visits", "次数"],
  worker: ["Worker", "人员"],
  pace: ["Takes", "用时"],
  usualPace: ["the usual time", "与平均相当"],
  longer: ["{percent}% longer", "多 {percent}%"],
  shorter: ["{percent}% less", "少 {percent}%"],
  alerts: ["Needs attention", "需要关注"],
  noAlerts: ["Nothing right now", "暂无预警"],
  "alert.late": ["Late", "迟到"],
  "alert.at_risk": ["At risk", "可能迟到"],
  "alert.overtime": ["Overtime", "加班"],
  "alert.overrun": ["Overrun", "作业超时"],
  "alert.silent": ["Silent", "失联"],
  "says.late": ["{worker} will be {minutes} late for {task}", "{worker} 到达 {task} 将迟到 {minutes}"],
  "says.came_late": ["{worker} reached {task} {minutes} late", "{worker} 已到达 {task}，迟到 {minutes}"],
  "says.at_risk": ["{worker} has {minutes} to spare for {task}", "{worker} 赶到 {task} 的余量仅 {minutes}"],
  "says.left_out": ["The appointment {task} is on no route", "预约 {task} 未排入任何路线"],
  "says.overtime": ["{worker} will be home {minutes} after the shift", "{worker} 将比下班时间晚 {minutes}返回"],
  "says.overrun": ["{worker} is {minutes} over time at {task}", "{worker} 在 {task} 的作业已超出预计 {minutes}"],
  "says.silent": ["A report from {worker} is {minutes} overdue", "{worker} 逾期 {minutes}未上报"],
  "says.unheard": ["No word from {worker} since {time}", "{worker} 自 {time} 起没有消息"],
  promisedAndDue: ["Promised by {promised}, expected {eta}", "约定 {promised} 前，预计 {eta} 到"],
  promisedAndCame: ["Promised by {promised}, came {eta}", "约定 {promised} 前，{eta} 到达"],
  shiftAndHome: ["Shift ends {shift}, home {home}", "{shift} 下班，预计 {home} 返回"],
  shouldBeDone: ["Should have been done at {time}", "本应在 {time} 完成"],
  reportDue: ["A report was due at {time}", "本应在 {time} 上报"],
  "doing.away": ["Off duty", "已离岗"],
  "doing.unknown": ["Not known", "情况不明"],
  "doing.paused": ["Paused until {time}", "暂停至 {time}"],
  "doing.resting": ["Break until {time}", "休息至 {time}"],
  "doing.waiting": ["Waiting until {time}", "等候至 {time}"],
  "doing.leaving": ["Sets out at {time}", "{time} 出发"],
  "doing.next": ["Next: {task}", "下一站 {task}"],
  "doing.free": ["Free", "空闲"],
  "doing.working": ["At {task}", "作业中 {task}"],
  "doing.driving": ["To {task}", "前往 {task}"],
  no_worker: ["Nobody is on duty", "无人在岗"],
  skills: ["Nobody has the skill", "无人具备所需技能"],
  "reason.window": ["Appointment cannot be kept", "无法满足预约时段"],
  shift: ["Fits in no shift", "超出班次时间"],
  quota: ["Task counts are full", "任务数已满"],
  capacity: ["No capacity left", "载量不足"],
  pinned: ["Its worker is not on duty", "指定人员不在岗"],
  unreachable: ["Cannot be reached", "无法到达"],
  later_day: ["For a later day", "留待他日"],
  "day.opened": ["Day opened", "开工"],
  "day.closed": ["Day closed", "收工"],
  "weights.changed": ["Weights changed", "权重调整"],
  "traffic.changed": ["Traffic changed", "路况变化"],
  "task.added": ["New task", "新任务"],
  "task.started": ["Set out for", "出发前往"],
  "task.arrived": ["Arrived at", "到达"],
  "task.completed": ["Completed", "完成"],
  "task.failed": ["Visit failed", "上门未果"],
  "task.cancelled": ["Cancelled", "任务取消"],
  "task.reopened": ["Reopened", "重新打开"],
  "task.released": ["Handed back", "退回重排"],
  "worker.joined": ["Joined", "到岗"],
  "worker.moved": ["Position of", "位置更新"],
  "worker.paused": ["Paused", "暂停"],
  "worker.left": ["Left", "离岗"],
};

let chinese = (localStorage.getItem("language") ?? navigator.language).startsWith("zh");
const formats = new Map();

// In one pass, so that braces in an id stay as they are.
export const say = (word, values = {}) => WORDS[word]?.[Number(chinese)].replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "") ?? word;

export const sayMinutes = (minutes) => say(minutes < 1 ? "underAMinute" : "minutes", { minutes: Math.round(minutes) });

export const sayReason = (reason) => say(reason === "window" ? "reason.window" : reason);

export function translate() {
  document.documentElement.lang = chinese ? "zh-CN" : "en";
  for (const node of document.querySelectorAll("[data-word]")) node.textContent = say(node.dataset.word);
  for (const node of document.querySelectorAll("[data-label]")) node.ariaLabel = say(node.dataset.label);
}

export function switchLanguage() {
  chinese = !chinese;
  localStorage.setItem("language", chinese ? "zh" : "en");
}

// At the depot, wherever the browser is. A browser may not know the newest zones' names.
function formatted(seconds, timeZone, part) {
  const key = `${part} ${timeZone}`;
  if (!formats.has(key)) {
    const [locale, form] = part === "day" ? ["en-CA", { dateStyle: "short" }] : ["en-GB", { hour: "2-digit", minute: "2-digit", hourCycle: "h23" }];
    try {
      formats.set(key, new Intl.DateTimeFormat(locale, { ...form, timeZone }));
    } catch {
      formats.set(key, new Intl.DateTimeFormat(locale, { ...form, timeZone: "UTC", ...(part === "time" && { timeZoneName: "short" }) }));
    }
  }
  return formats.get(key).format(1000 * seconds);
}

export const timeOfDay = (seconds, timeZone) => formatted(seconds, timeZone, "time");

// With its date, unless that is today's.
export function dayAndTime(seconds, { clock, timezone }) {
  const day = formatted(seconds, timezone, "day");
  return `${day === formatted(clock, timezone, "day") ? "" : `${day} `}${timeOfDay(seconds, timezone)}`;
}
