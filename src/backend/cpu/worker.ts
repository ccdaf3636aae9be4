/**
 * The 32-bit words that the main thread and the workers share, busy ones a cache line apart. `queue` holds the first
 * unclaimed chunk in its high half and the end of the unclaimed ones in its low half: the main thread takes from the
 * front and workers from the back, so that each tends to meet the same data again.
 */
export const Word = { queue: 0, pending: 32, asleep: 64, waiting: 65, failed: 66, started: 67, length: 96 } as const;

/** The float64 description of the current job, which follows the words. */
export const Field = { kernel: 0, items: 1, grain: 2, heapBytes: 3, arguments: 4, length: 20 } as const;

/** Looks at an empty queue before a worker sleeps: a tenth of a millisecond or more. */
const SPINS = 20_000;

/** Bytes that an idle worker maps between two looks at the queue. */
const MAPPED_AT_ONCE = 2 ** 14;

const jobArguments = Array.from({ length: Field.length - Field.arguments }, (_, i) => `job[${Field.arguments + i}]`);

/** Text rather than a function, so that a user's bundler cannot rewrite it. */
export const WORKER_MAIN = `({ modules, names, memory, control, thread, scratch, unmapped }) => {
  const words = new Int32Array(control, 0, ${Word.length});
  const job = new Float64Array(control, ${4 * Word.length});
  const instances = {};
  for (const precision in modules) {
    instances[precision] = new WebAssembly.Instance(modules[precision], { env: { memory } }).exports;
    instances[precision].setThread(thread, scratch);
  }
  const kernels = names.map(([precision, name]) => instances[precision][name]);
  let heapBytes = 0;

  function runChunk(chunk) {
    if (job[${Field.heapBytes}] !== heapBytes) {
      // Until it asks, a thread may check bounds against the size before another thread's growth.
      memory.grow(0);
      heapBytes = job[${Field.heapBytes}];
    }
    const first = chunk * job[${Field.grain}];
    const end = Math.min(first + job[${Field.grain}], job[${Field.items}]);
    kernels[job[${Field.kernel}]](first, end, ${jobArguments.join(', ')});
  }

  // Adding zero makes the system map a page, and cannot undo another thread's write to it.
  const heap = new Int32Array(memory.buffer);
  function mapSomePages() {
    const end = Math.min(unmapped.to, unmapped.from + ${MAPPED_AT_ONCE});
    for (; unmapped.from < end; unmapped.from += 4096) Atomics.add(heap, unmapped.from / 4, 0);
  }

  Atomics.add(words, ${Word.started}, 1);
  for (let idle = 0; ; idle++) {
    const queue = Atomics.load(words, ${Word.queue});
    if (queue >> 16 < (queue & 0xffff)) {
      if (Atomics.compareExchange(words, ${Word.queue}, queue, queue - 1) !== queue) continue;
      try {
        runChunk((queue & 0xffff) - 1);
      } catch {
        Atomics.store(words, ${Word.failed}, 1);
      }
      const last = Atomics.sub(words, ${Word.pending}, 1) === 1;
      if (last && Atomics.load(words, ${Word.waiting})) Atomics.notify(words, ${Word.pending});
      idle = 0;
    } else if (unmapped.from < unmapped.to) {
      mapSomePages();
      idle = 0;
    } else if (idle > ${SPINS}) {
      Atomics.store(words, ${Word.asleep}, 1);
      if (Atomics.load(words, ${Word.queue}) === queue) Atomics.wait(words, ${Word.asleep}, 1);
      idle = 0;
    }
  }
}`;
