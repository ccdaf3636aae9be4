// What a column's name says about its role.

/**
 * `input` and `output` are stated outright. A `measured` quantity is seldom set, and an `effort` such as a voltage
 * often is. An `error` is a setpoint less an output.
 */
export type NamedRole = 'time' | 'counter' | 'setpoint' | 'error' | 'input' | 'output' | 'measured' | 'effort';

function anyOf(words: string): RegExp {
  return new RegExp(` (?:${words.trim().split(/\s+/).join('|')})s? `.replaceAll('_', ' '));
}

/** The first that matches holds, so that "speed_ref" is a setpoint, "speed_cmd" an input and "pump speed" measured. */
const VOCABULARY: [NamedRole, RegExp][] = [
  [
    'time',
    anyOf(
      'time timestamp datetime date stamp ts tick clock elapsed uptime runtime epoch tout zeit uhrzeit datum tiempo',
    ),
  ],
  [
    'time',
    /^ (?:millis|micros|nanos|(?:milli|micro|nano)?sec(?:ond)?s?|ms|minutes?|hours?|day|month|year|x value|dt|(?:delta |δ)t) $/,
  ],
  ['counter', /^ (?:index|idx|k|n|no|nr|row|sample|scan|seq|sequence|iter|iteration|unnamed)(?: no| nr| number)? $/],
  ['setpoint', anyOf('set_?point set sp ref reference target desired soll sollwert consigne [txy](?:sp|ref|set)')],
  ['setpoint', /^ r $/],
  ['error', /^ (?:e|err|(?:tracking |control )?error) $/],
  ['input', anyOf('cmd command pwm duty mv manipulated stellgr\\S+ (?:controller|control|pid)_out(?:put)?')],
  ['output', anyOf('y[a-z]? yout ymeas xout pv measured meas measurement sensor feedback response istwert')],
  ['measured', anyOf('temp\\S* level pressure speed velocity vel rpm position pos angle theta omega height distance')],
  ['output', anyOf('out output vout uout ausgang')],
  ['input', anyOf('u uin vin in inp input control ctrl op actuator excitation prbs eingang')],
  ['input', anyOf('heater pump valve throttle fan')],
  ['effort', anyOf('voltage volt spannung force torque power thrust')],
  ['measured', /^ x $/],
];

const UNIT = /\s*[[(][^\])]{0,40}[\])]/g;

export function roleOfName(name: string): NamedRole | undefined {
  const bare = name.slice(0, 200).replace(UNIT, '').trim() || name.slice(0, 200);
  // A capital T is as often a temperature.
  if (/^t(?:[ _/]?(?:s|sec|ms|us|min|h))?$/.test(bare)) return 'time';
  const parted = bare.replace(/[ _]mV$/, '').replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2');
  const words = ` ${parted
    .toLowerCase()
    .match(/\p{L}+/gu)
    ?.join(' ')} `;
  return VOCABULARY.find(([, pattern]) => pattern.test(words))?.[0];
}

export function namesClock(name: string): boolean {
  const role = roleOfName(name);
  return role === 'time' || role === 'counter';
}
