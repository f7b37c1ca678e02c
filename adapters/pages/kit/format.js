// Figures and times as text. Every time is UTC.

export const MINUTE = 60_000;
export const NONE = "–";

export function number(value, digits = 0) {
  if (value == null) return NONE;
  return value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const percent = (share, digits = 0) => (share == null ? NONE : `${number(100 * share, digits)}%`);
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const detour = (minutes) => (minutes < 1 ? "under a minute longer" : `${number(minutes)} min longer`);
export const clock = (time) => new Date(time).toISOString().slice(11, 16);
export const zulu = (time) => `${clock(time)}Z`;

export const date = (time) =>
  new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });

export function duration(seconds) {
  if (seconds == null) return NONE;
  if (seconds < 1) return `${number(1000 * seconds)} ms`;
  if (seconds < 120) return `${number(seconds, seconds < 10 ? 1 : 0)} s`;
  return seconds < 7200 ? `${number(seconds / 60)} min` : `${number(seconds / 3600)} h`;
}
