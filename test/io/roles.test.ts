// Roles that only the values can settle.
import { expect, test } from 'vitest';
import { seededRandom } from '../support/plants.js';
import { logOf, RECORD, start } from './rig.js';

/** A lag of unit gain with noisy readings. `drive` gives its input, and the row that is logged beside the output. */
function simulate(header, drive, pole = 0.9, samples = 600) {
  const random = seededRandom(5);
  const levels = new Map();
  const held = (key, k, steps) => {
    if (k % steps === 0) levels.set(key, random.normal());
    return levels.get(key);
  };
  let [state, slope, weather] = [0, 0, 0];
  const rows = Array.from({ length: samples }, (_, k) => {
    slope = 0.9 * slope + 0.03 * random.normal();
    weather = 0.98 * weather + slope;
    const y = state + 0.01 * random.normal();
    const [input, ...cells] = drive({ k, y, weather, held: (key, steps) => held(key, k, steps) });
    state = pole * state + (1 - pole) * input;
    return [...cells, y].map((value) => value.toFixed(4)).join();
  });
  return [header, ...rows].join('\n');
}

const roles = async (log, flags?) => {
  const { data, doubt } = await start(log, flags);
  const { time, u, d = [], y } = [data].flat()[0];
  return { roles: [time ?? '', u, d, y].join(' | '), doubt };
};

test.each([
  ['a step', 'Q,T', ({ k }) => [k < 100 ? 0 : 3, k < 100 ? 0 : 3], ' | Q |  | T'],
  ['a staircase', 'a,b', ({ k }) => [k >> 6, k >> 6], ' | a |  | b'],
])('%s is an input, not a clock', async (_, header, drive, expected) => {
  expect(await roles(simulate(header, drive))).toEqual({
    roles: expected,
    doubt: expect.stringContaining('may be wrong'),
  });
});

test.each([1, -1])('a ramp that the output follows is an input, and one that it ignores a clock (%i)', async (sign) => {
  const log = (gain) =>
    simulate('flap,t,u,y', ({ k, held }) => {
      const [u, ramp] = [held('u', 6), (sign * k) / 70];
      return [u + gain * ramp, ramp, k, u];
    });
  expect((await roles(log(1))).roles).toBe('t | flap,u |  | y');
  expect((await roles(log(0))).roles).toBe('t | u |  | y');
});

test.each([1 / 70, 0.05, -0.005])('a lone ramp of slope %f and its response are no clocks', async (slope) => {
  expect((await roles(simulate('a,b', ({ k }) => [slope * k, slope * k]))).roles).toBe(' | a |  | b');
  for (const step of [1, 0.1]) {
    const timed = simulate('tempo,a,b', ({ k }) => [slope * k, step * k, slope * k]);
    expect((await roles(timed)).roles).toBe('tempo | a |  | b');
  }
});

test("an integrator's output is no clock, though it only rises", async () => {
  let position = 0;
  const log = logOf('b,a', (_, __, k) => {
    const speed = 2 + RECORD[k >> 3][0];
    position += speed;
    return `${position - speed + Math.sin(k * k) / 2},${speed}`;
  });
  expect((await roles(log)).roles).toBe(' | a |  | b');
});

test('a second clock stays one, though the output drifts with it', async () => {
  const log = simulate('t,board,u,y', ({ k, held }) => {
    const u = held('u', 6);
    return [u + k / 70, k, 1000 * k, u];
  });
  expect((await roles(log)).roles).toBe('t | u |  | y');
});

test('a setpoint is known by the controller that answers it', async () => {
  const log = simulate('t,consigna,u,angulo', ({ k, y, held }) => {
    const setpoint = held('r', 40);
    const u = setpoint + 2 * (setpoint - y) + 0.05 * held('dither', 1);
    return [u, k, setpoint, u];
  });
  expect((await roles(log)).roles).toBe('t | u |  | angulo');
});

test.each([
  ['T_out', 1],
  ['Temp 2', 1],
  ['zzz', 1],
  ['zzz', 0],
  ['Outdoor temp', 0],
])('the weather, named "%s" and with a gain of %i, is a disturbance', async (name, gain) => {
  const log = simulate(`t,heater,${name},room`, ({ k, held, weather }) => {
    const u = held('u', 6);
    return [u + gain * weather, k, u, weather];
  });
  const expected = { roles: `t | heater | ${name} | room`, doubt: expect.stringContaining('not steered') };
  expect(await roles(log)).toEqual(expected);
  expect(await roles(log, { u: ['heater'] })).toEqual(expected);
  expect(await roles(log, { u: ['heater'], y: ['room', name] })).toEqual({ roles: `t | heater |  | room,${name}` });
});

test('an indoor temperature is no input, and a valve position is one', async () => {
  const log = simulate('t,valve_pos,T_out,T_in', ({ k, held, weather }) => {
    const u = held('u', 6);
    return [u + weather, k, u, weather];
  });
  expect((await roles(log)).roles).toBe('t | valve_pos | T_out | T_in');
});

test('values overrule names that have it backwards, but feedback does not', async () => {
  const open = simulate('output,input', ({ held }) => new Array(2).fill(held('u', 1)));
  expect(await roles(open)).toEqual({
    roles: ' | output |  | input',
    doubt: expect.stringContaining('against the names'),
  });
  let last = 0;
  const closed = simulate('u,y', ({ y, weather }) => {
    const u = -2 * last;
    last = y;
    return [u + weather, u];
  });
  expect(await roles(closed)).toEqual({ roles: ' | u |  | y' });
});

test('a log that is sampled too fast is offered a step at which it is not', async () => {
  const log = (pole) =>
    simulate(
      't,u,y',
      ({ k, held }) => {
        const u = held('u', 300);
        return [u, k / 10, u];
      },
      pole,
      6000,
    );
  const slow = log(Math.exp(-1 / 300));
  const [, samples, step] = /sampled so fast.* about (\d+) samples.*--resample (\S+)\.$/.exec(
    (await start(slow)).notes,
  );
  expect(samples / 300).toBeCloseTo(1, 0);
  expect(await start(slow, { resample: Number(step) })).toMatchObject({ data: { resample: Number(step) }, notes: '' });
  expect((await start(log(0.9))).notes, 'rare steps of a quick plant').toBe('');
});
