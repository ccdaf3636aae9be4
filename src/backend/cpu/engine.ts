import { systemMemory } from '../../platform/system.js';
import { Arena } from './arena.js';
import { HEAP_LIMIT, Heap } from './heap.js';
import { type Instances, instantiate, loadModules, SCRATCH_BYTES } from './kernels.js';
import { Pool } from './pool.js';

/** Room for the partial sums of one job. */
export const PARTIALS_BYTES = 2 ** 19;

const SMALL_HEAP = 64 * 2 ** 20;
/** A generous allowance for the threads' scratch and the partial sums. */
const OVERHEAD = 31 * 2 ** 20;

interface Machine {
  readonly heap: Heap;
  readonly kernels: Instances;
}

/** What a host, its scopes and its back ends share. */
export interface Engine {
  readonly kernels: Instances;
  readonly pool: Pool;
  readonly arena: Arena;
  /** The address of PARTIALS_BYTES. */
  readonly partials: number;
  close(): void;
}

// The collector feels no pressure from shared memories, so dead ones would pile up. They are used again instead: the
// newest small one is kept for certain, and the others until the collector happens to run.
const spares: { weak: WeakRef<Machine>[]; strong?: Machine } = { weak: [] };

function takeSpare(): Machine | undefined {
  while (spares.weak.length > 0) {
    const machine = spares.weak.pop()?.deref();
    if (machine === spares.strong) spares.strong = undefined;
    if (machine) return machine;
  }
  return undefined;
}

function keepSpare(machine: Machine): void {
  spares.weak.push(new WeakRef(machine));
  if (machine.heap.touched <= SMALL_HEAP) spares.strong = machine;
}

/** Workers hold their heap, so those of a host that was dropped without `dispose` must be ended for it. */
const abandoned = new FinalizationRegistry<Pool>((pool) => pool.stop());

/** Bytes that a new host could allocate. */
export function availableMemory(): number {
  const reusable = spares.weak.at(-1)?.deref()?.heap.touched ?? 0;
  return Math.max(0, Math.min(HEAP_LIMIT, systemMemory() + reusable) - OVERHEAD);
}

export function openEngine(threads: number): Engine {
  const modules = loadModules();
  let machine = takeSpare();
  if (!machine) {
    const heap = new Heap();
    machine = { heap, kernels: instantiate(modules, heap.memory) };
    heap.clear = machine.kernels.float64.clear;
  }
  const { heap, kernels } = machine;
  const arena = new Arena(heap);
  const pool = new Pool(heap, modules, kernels, threads, arena.reserve(threads * SCRATCH_BYTES, 'any'));
  const engine: Engine = {
    kernels,
    pool,
    arena,
    partials: arena.reserve(PARTIALS_BYTES, 'any'),
    close(): void {
      if (!abandoned.unregister(engine)) return;
      pool.stop();
      arena.dispose();
      if (!pool.failed) keepSpare(machine);
    },
  };
  abandoned.register(engine, pool, engine);
  return engine;
}
