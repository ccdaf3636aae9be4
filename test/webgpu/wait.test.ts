import { afterEach, expect, test, vi } from 'vitest';
import { waitForDevice } from '../../src/backend/webgpu/wait.js';

afterEach(() => vi.restoreAllMocks());

/** Polls as Dawn does, on a clock that only turns and naps move. Returns the naps. */
async function napsWhilePolling(millisecondsATurn: number, answerAt: number) {
  const naps: number[] = [];
  let now = 0;
  vi.spyOn(process, 'uptime').mockImplementation(() => now / 1000);
  vi.spyOn(Atomics, 'wait').mockImplementation((_array, _index, _value, nap) => {
    naps.push(nap);
    now += nap;
    return 'timed-out';
  });
  const answer = new Promise((resolve) => {
    const poll = () => {
      now += millisecondsATurn;
      if (now < answerAt) setImmediate(poll);
      else resolve('answer');
    };
    setImmediate(poll);
  });
  expect(await waitForDevice(answer)).toBe('answer');
  const count = naps.length;
  await new Promise((resolve) => setTimeout(resolve, 5));
  expect(naps.length, 'no naps after the answer').toBe(count);
  return naps;
}

test('a long wait is spent in naps of at most eight milliseconds', async () => {
  const naps = await napsWhilePolling(0.01, 200);
  expect(naps.reduce((sum, nap) => sum + nap, 0)).toBeGreaterThan(190);
  expect(Math.max(...naps)).toBe(8);
});

test('a short wait, or a program that is busy meanwhile, is not held up', async () => {
  expect(await napsWhilePolling(0.01, 1)).toEqual([]);
  expect(await napsWhilePolling(0.5, 200)).toEqual([]);
});

test('a program that works in short callbacks is not held up either', async () => {
  let working = true;
  const work = () => working && setImmediate(work);
  work();
  const naps = await napsWhilePolling(0.01, 20);
  working = false;
  expect(naps).toEqual([]);
});

test('a failure passes through', async () => {
  await expect(waitForDevice(Promise.reject(new Error('lost')))).rejects.toThrow('lost');
});
