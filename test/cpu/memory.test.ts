import { expect, test } from 'vitest';
import { Heap, type Span } from '../../src/backend/cpu/heap.js';
import { availableMemory, createCpuBackend, openHost } from '../../src/backend/cpu/index.js';
import { LimitError } from '../../src/errors.js';
import { seeded } from './support.js';

const MIB = 2 ** 20;
const disposed = expect.objectContaining({ name: 'AbortError', code: 'disposed' });

test('spans are zeroed and never overlap, and freed ones merge', () => {
  const heap = new Heap();
  const random = seeded(4);
  const bytesOf = ({ address, bytes }: Span) => new Uint8Array(heap.buffer, address, bytes);
  const live: { span: Span; mark: number }[] = [];
  for (let step = 0; step < 3000; step++) {
    if (live.length > 0 && random() > 0.1) {
      const [{ span, mark }] = live.splice(Math.floor(Math.abs(random()) * live.length), 1);
      expect(bytesOf(span).every((byte) => byte === mark)).toBe(true);
      heap.free(span);
    } else {
      const span = heap.allocate(Math.floor(Math.abs(random()) * 3000), 'zeros');
      expect(span.address % 64).toBe(0);
      expect(bytesOf(span).some(Boolean)).toBe(false);
      const mark = 1 + (step % 255);
      bytesOf(span).fill(mark);
      live.push({ span, mark });
    }
  }
  for (const { span } of live) heap.free(span);
  expect(heap.allocate(heap.touched, 'any').address).toBe(64);
});

test('a scope frees only its own memory, and ends with its parent', async () => {
  const host = await openHost();
  const scope = host.scope();
  const first = scope.vector(100).fill(1);
  const kept = host.vector(100).fill(2);
  scope.dispose();
  scope.dispose();
  expect(() => scope.vector(1)).toThrow(disposed);
  const second = host.vector(100);
  expect(second.byteOffset).toBe(first.byteOffset);
  expect([host.dot(second, second), host.dot(kept, kept)]).toEqual([0, 400]);
  const inner = host.scope().scope();
  host.dispose();
  expect(() => inner.dot(kept, kept)).toThrow(disposed);
});

test('nothing of a disposed host reaches the next owner of its memory', async () => {
  const host = await openHost();
  const backend = createCpuBackend(host, 'float64');
  const [input, output] = [backend.vector(4, 'input'), backend.vector(4, 'output')];
  const step = backend.weigh({ input, output });
  const stale = host.vector(4);
  await expect(backend.run([step], 2, async () => host.dispose())).rejects.toEqual(disposed);

  const next = await openHost();
  const fresh = next.vector(100).fill(3);
  host.dispose();
  expect(() => host.addScaled(stale, 1, stale)).toThrow(disposed);
  expect(() => backend.write(input, new Float64Array(4))).toThrow(disposed);
  await expect(backend.run([step])).rejects.toEqual(disposed);
  expect(next.dot(fresh, fresh)).toBe(900);
  next.dispose();
});

test('arrays from elsewhere, and arrays that are too short, are refused', async () => {
  const [host, other] = [await openHost(), await openHost()];
  const own = host.vector(4);
  expect(() => host.dot(own, new Float64Array(4))).toThrow(/not in this host's memory/);
  expect(() => host.dot(other.vector(4), own)).toThrow(/not in this host's memory/);
  expect(() => host.addScaled(own.subarray(1), 1, own)).toThrow(/has 3 entries/);
  expect(() => host.cholesky({ data: own, rows: 2, columns: 2, stride: 3 })).toThrow(/has 4 entries/);
  expect(() => host.multiply(host.matrix(2, 2), host.matrix(2, 3), host.matrix(2, 2))).toThrow(/shapes/);
  expect(() => host.vector(Number.NaN)).toThrow(RangeError);
  host.dispose();
  other.dispose();
});

test('a thousand hosts in turn use one memory, and it does not grow', async () => {
  const seen = new Set();
  for (let cycle = 0; cycle < 1000; cycle++) {
    const host = await openHost();
    const vector = host.vector(10_000);
    expect(vector[cycle]).toBe(0);
    vector.fill(1);
    seen.add(vector.buffer).add(vector.byteOffset);
    host.dispose();
  }
  expect(seen.size).toBe(2);
});

test('a request past the limit names both amounts and leaves the host usable', async () => {
  const host = await openHost();
  expect(availableMemory()).toBeGreaterThan(0);
  expect(availableMemory()).toBeLessThan(4096 * MIB);
  expect(() => host.vector(640 * MIB)).toThrow(LimitError);
  expect(() => host.vector(640 * MIB)).toThrow(/5120 MiB more are needed, and \d+ MiB are available/);
  expect(host.vector(3)).toHaveLength(3);
  host.dispose();
});
