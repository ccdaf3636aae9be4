const DATE = /^(\d{1,4})[-./](\d{1,2}|[a-z]{3})[-./](\d{1,4})(?:[T ,_]+|$)/i;
const CLOCK = /^(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?$/i;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const DAY = 86_400;

type Readings = [dayFirst: number, monthFirst: number];

function dateSeconds([, first, second, third]: RegExpExecArray): Readings {
  const named = MONTHS.indexOf(second.toLowerCase()) + 1;
  const [a, b, c] = [Number(first), named || Number(second), Number(third)];
  const seconds = (year: number, month: number, day: number): number =>
    Date.UTC(year < 100 ? 2000 + year : year, month - 1, day) / 1000;
  if (first.length === 4) return [seconds(a, b, c), seconds(a, b, c)];
  return [seconds(c, b, a), named ? seconds(c, b, a) : seconds(c, a, b)];
}

function clockSeconds(text: string): number {
  const match = CLOCK.exec(text);
  if (!match) return Number.NaN;
  const [, hour, minute, second = '0', half, sign, zoneHour = '0', zoneMinute = '0'] = match;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const zone = (sign === '-' ? -60 : 60) * (60 * Number(zoneHour) + Number(zoneMinute));
  return 3600 * hours + 60 * Number(minute) + Number(second.replace(',', '.')) - zone;
}

/** A date, a time of day or both, in seconds. A time alone runs on past midnight from `previous`. */
export function parseTimestamp(text: string, previous = 0): Readings | undefined {
  const date = DATE.exec(text);
  const rest = text.slice(date?.[0].length);
  const clock = date && rest === '' ? 0 : clockSeconds(rest);
  const days = DAY * Math.max(0, Math.round((previous - clock) / DAY));
  const [dayFirst, monthFirst] = date ? dateSeconds(date) : [days, days];
  return Number.isNaN(dayFirst + clock) ? undefined : [dayFirst + clock, monthFirst + clock];
}
