// What a column's name hints at. Only whole words count.

/** An `effort` such as a voltage is often set. An `error` is a setpoint less an output. */
export type NamedRole = 'time' | 'counter' | 'setpoint' | 'error' | 'input' | 'output' | 'effort' | 'weather';

export function anyOf(words: string): RegExp {
  return new RegExp(` (?:${words.trim().split(/\s+/).join('|')}) `.replaceAll('_', ' '));
}

/** The first that matches holds, so that "speed_ref" is a setpoint, "speed_cmd" an input and "pump speed" an output. */
const VOCABULARY: [NamedRole, RegExp][] = [
  ['time', anyOf('times? timestamps? datetimes? dates? stamps? ticks? clock elapsed uptime runtime epoch tout')],
  ['time', anyOf('zeit uhrzeit datum tiempo')],
  ['time', /^ (?:millis|micros|nanos|(?:milli|micro|nano)?sec(?:ond)?s?|ms|minutes?|hours?|day|month|year) $/],
  ['time', /^ (?:x value|dt|(?:delta |δ)t) $/],
  ['counter', /^ (?:index|idx|k|n|no|nr|row|sample|scan|seq|sequence|iter|iteration|unnamed)(?: no| nr| number)? $/],
  ['setpoint', anyOf('set_?points? set sp refs? references? targets? desired soll(?:wert)? consigne')],
  ['setpoint', / [txy](?:sp|ref|set) |^ r $/],
  ['error', /^ (?:e|err|(?:tracking |control )?error) $/],
  ['input', anyOf('cmds? commands? pwm duty mv manipulated stellgr(?:ö|oe)(?:ß|ss)e')],
  ['input', anyOf('(?:controller|control|pid)_out(?:put)? (?:valve|throttle)_pos(?:ition)?')],
  ['weather', anyOf('weather ambient amb outdoors? outside solar irradiance disturbances?')],
  ['weather', anyOf('t(?:emp)?_ext tamb ext[eé]ri(?:or|eure?) au(?:ss|ß)en(?:temperatur)?')],
  ['output', anyOf('y[a-z]? yout ymeas xout pv measured meas measurements? sensors? feedback responses? istwert')],
  ['output', anyOf('temp temperatur[ae]?s? t_in levels? pressures? speeds? velocity vel rpm positions? pos angles?')],
  ['output', anyOf('theta omega heights? distances? out outputs? vout uout ausgang')],
  ['input', anyOf('u uin vin in inp inputs? controls? ctrl op actuators? excitation prbs eingang')],
  ['input', anyOf('heaters? pumps? valves? throttle fans?')],
  ['effort', anyOf('voltages? volts? spannung forces? torques? power thrust')],
  ['output', /^ x $/],
];

const UNIT = /\s*[[(][^\])]{0,40}[\])]/g;

function withoutUnit(name: string): string {
  return name.slice(0, 200).replace(UNIT, '').trim() || name.slice(0, 200);
}

/** In lower case, each with a blank on either side. */
export function wordsOf(name: string): string {
  const parted = withoutUnit(name).replace(/[ _]mV$|(?<=\p{Ll})(?=\p{Lu})/gu, ' ');
  const words = parted.toLowerCase().match(/\p{L}+/gu);
  return ` ${words?.join(' ')} `;
}

export function roleOfName(name: string): NamedRole | undefined {
  // A capital T is as often a temperature.
  if (/^t(?:[ _/]?(?:s|sec|ms|us|min|h))?$/.test(withoutUnit(name))) return 'time';
  // Home Assistant calls a thing's kind its domain, and nearly all are sensors.
  const words = wordsOf(name.replace(/^(?:binary_)?sensor\.(?=\w)/, ''));
  return VOCABULARY.find(([, pattern]) => pattern.test(words))?.[0];
}

export function namesClock(name: string): boolean {
  const role = roleOfName(name);
  return role === 'time' || role === 'counter';
}
