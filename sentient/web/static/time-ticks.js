// The ticks of an axis of Unix time, at round times of the local clock and calendar.

const [MINUTE_S, HOUR_S, DAY_S] = [60, 3600, 86_400];
const STEPS_S = [
  ...[1, 2, 5, 15, 30],
  ...[1, 2, 5, 15, 30].map((minutes) => minutes * MINUTE_S),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_S),
];

/** Return at most about `count` ticks between two times, each as [time, label]. */
export function timeTicks(from, to, count) {
  const leastS = (to - from) / Math.max(count, 1);
  const stepS = STEPS_S.find((step) => step >= leastS) ?? Math.ceil(leastS / DAY_S) * DAY_S;
  const first = new Date(from * 1000);
  const sinceMidnightS = first.getHours() * HOUR_S + first.getMinutes() * MINUTE_S;
  const ticks = new Map(); // When the clocks go forward, two times of the clock can be one moment.
  for (let tick = Math.floor(sinceMidnightS / stepS); ; tick++) {
    const date = new Date(first.getFullYear(), first.getMonth(), first.getDate(), 0, 0, tick * stepS);
    const timeS = date.getTime() / 1000;
    if (!(timeS <= to)) return [...ticks];
    if (timeS >= from) ticks.set(timeS, label(date, stepS, !ticks.size));
  }
}

/** A tick shows the date if the ticks are days apart, if it is the first, or at midnight. */
function label(date, stepS, isFirst) {
  if (stepS >= DAY_S) return date.toLocaleDateString([], { dateStyle: "medium" });
  const isMidnight = !date.getHours() && !date.getMinutes() && !date.getSeconds();
  const day = isFirst || isMidnight ? { day: "numeric", month: "short" } : {};
  const second = stepS < MINUTE_S ? "2-digit" : undefined;
  return date.toLocaleString([], { ...day, hour: "2-digit", minute: "2-digit", second, hourCycle: "h23" });
}
