// The preconditioner, factorised and applied on a device. A stage's products would each be too small to fill it, so a
// chunk of stages is one dense matrix, from the state before it and its stages to their innovations and the state after.
import type { DeviceMatrix } from '../../backend/algebra.js';
import type { Backend, Checkpoint, Offload, Step, Vector } from '../../backend/backend.js';
import { type Dense, type Host, sameValues } from '../../backend/host.js';
import type { CovarianceModel } from '../../data/covariance-model.js';
import { range, withScratch } from '../../linalg/dense.js';
import type { Block } from '../../linalg/linear-map.js';
import { Settling } from '../../linalg/settling.js';
import { CHUNKS, FLOAT32_PIVOT } from '../../tuning.js';
import { type Chunk, chunkLength, layOutChunks } from './chunks.js';
import { KalmanFilter, openFilter } from './kalman-filter.js';

export class DevicePreconditioner {
  private readonly host: Host;
  private readonly backend: Backend;
  private readonly offload: Offload;
  private readonly model: CovarianceModel;
  private readonly chunks: readonly Chunk[];
  /** Rows and columns of a chunk's map. */
  private readonly side: number;
  private readonly filter: KalmanFilter;
  private readonly work: Vector;
  private readonly diagonals: DeviceMatrix;
  private readonly sizes: DeviceMatrix;
  /** In the order they are first needed, which is the same from one factorisation to the next. */
  private readonly maps: DeviceMatrix[];
  private readonly sweeps = new Map<string, Step[]>();
  private readonly mean: { trajectory: Vector; whitened: Vector; spread: Step; shrink: Step[] };
  private readonly ends: readonly Step[];
  private opening: { noise: Float64Array; covariance: Dense } | undefined;

  constructor(host: Host, backend: Backend, offload: Offload, model: CovarianceModel, input: Vector, output: Vector) {
    const { order, width, stages } = model;
    const { algebra } = offload;
    const length = chunkLength(model);
    this.host = host;
    this.backend = backend;
    this.offload = offload;
    this.model = model;
    this.chunks = layOutChunks(model, length);
    this.side = (order + length) * width;
    this.filter = new KalmanFilter(algebra, host, model, this.side);
    this.maps = [algebra.matrix(2 * order * width, order * width)];
    this.diagonals = algebra.matrix(stages, width);
    this.sizes = algebra.matrix(2 * stages, width);

    const work = backend.vector(this.chunks[this.chunks.length - 1].output + this.side, 'filter');
    const [places, sources] = [new Uint32Array(stages * width), new Uint32Array(work.length)];
    for (const { firstStage, stages: count, measurements } of this.chunks) {
      for (let i = 0; i < count * width; i++) {
        places[firstStage * width + i] = measurements + i;
        sources[measurements + i] = firstStage * width + i;
      }
    }
    this.work = work;
    this.ends = [offload.gather(input, work, sources), offload.gather(work, output, places)];
    const [trajectory, whitened] = [backend.vector(input.length, 'mean'), backend.vector(work.length, 'whitened mean')];
    const [row, share] = [{ matrix: whitened, rows: 1, columns: work.length }, backend.vector(1, 'share of the mean')];
    const shrink = [
      backend.matrixProduct({ ...row, input: work, output: share }),
      backend.matrixProduct({ ...row, input: share, output: work, transpose: true, scale: -1, accumulate: true }),
    ];
    this.mean = { trajectory, whitened, spread: offload.gather(trajectory, work, sources), shrink };
    backend.write(trajectory, meanTrajectory(host, model));
  }

  /** The steps of (model + D)⁻¹, which replace those before. Nothing where float32 is not enough. */
  async factorise(noise: readonly Block[], checkpoint: Checkpoint): Promise<Step[] | undefined> {
    const { backend, chunks, mean, model, offload } = this;
    await this.open(noise);
    const sweeps = (await this.filterChunks(noise, checkpoint)).map((map, i) => this.sweepsOf(chunks[i], map));
    const [forward, backward] = [sweeps.map(([step]) => step), sweeps.map(([, step]) => step).reverse()];
    await backend.run([mean.spread, ...forward]);
    const [work, sizes] = [this.work, this.sizes.vector].map(({ length }) => new Float64Array(length));
    const failed = new Float64Array(1);
    await backend.read([this.work, this.sizes.vector, offload.algebra.failed], [work, sizes, failed]);
    backend.write(offload.algebra.failed, new Float64Array(1));
    if (failed[0] !== 0 || !pivotsHold(sizes, model.width) || !this.setMean(work)) return undefined;
    return [this.ends[0], ...forward, ...mean.shrink, ...mean.shrink, ...backward, this.ends[1]];
  }

  /** The first stages' D seldom changes, since those rows are given. */
  private async open(noise: readonly Block[]): Promise<void> {
    const { host, model, offload } = this;
    const { order, width, stages } = model;
    const diagonals = new Float64Array(stages * width);
    for (const [k, { diagonal }] of noise.entries()) diagonals.set(diagonal, k * width);
    offload.algebra.load(this.diagonals, { data: diagonals, rows: stages, columns: width, stride: width });
    const first = noise.slice(0, order);
    if (!this.opening || first.some(({ full }) => full) || !sameValues(this.opening.noise, diagonals)) {
      this.opening = await withScratch(host, (scratch) => {
        const { map, covariance } = openFilter(scratch, model, first);
        offload.algebra.load(this.maps[0], map);
        return {
          noise: diagonals.slice(0, order * width),
          covariance: { ...covariance, data: covariance.data.slice() },
        };
      });
    }
    this.filter.restart(this.opening.covariance);
  }

  /** The number of each chunk's map. Once the filter has settled, chunks with the same noise share one. */
  private async filterChunks(noise: readonly Block[], checkpoint: Checkpoint): Promise<number[]> {
    const { chunks, filter, side, model } = this;
    const { algebra } = this.offload;
    const { order, width, stages } = model;
    const length = side / width - order;
    const numbers = [0];
    let [made, steadyFrom, settledAt, nextLook] = [0, order, Infinity, 0];
    for (const [i, { firstStage, stages: count }] of chunks.entries()) {
      if (i === 0) continue;
      const lasts = (until: number): boolean =>
        noise.slice(firstStage, until).every((block) => block === noise[steadyFrom]);
      // A look costs a wait, so it needs several chunks to gain from, and looks grow rarer.
      const worthALook = settledAt === Infinity && firstStage >= nextLook && firstStage > steadyFrom + order + 1;
      const ahead = firstStage + (CHUNKS.enough / 2) * length;
      if (worthALook && ahead <= stages && lasts(ahead)) {
        settledAt = await this.findSettled(steadyFrom, firstStage);
        nextLook = firstStage + (firstStage - steadyFrom) / 2;
      }
      if (settledAt <= chunks[i - 1].firstStage && lasts(firstStage + count)) {
        numbers.push(made);
        continue;
      }
      this.maps[++made] ??= algebra.matrix(side, side);
      for (const k of range(count).map((stage) => firstStage + stage)) {
        if (noise[k] !== noise[steadyFrom]) [steadyFrom, settledAt] = [k, Infinity];
        filter.measure(
          noise[k],
          algebra.part(this.diagonals, k, 0, 1, width),
          algebra.part(this.sizes, 2 * k, 0, 2, width),
        );
        filter.extend(this.maps[made], k - firstStage);
      }
      numbers.push(made);
      await algebra.submit(checkpoint);
    }
    return numbers;
  }

  /** The first stage from which the filter no longer changes, or infinity. */
  private async findSettled(from: number, until: number): Promise<number> {
    const { order, width } = this.model;
    const sizes = new Float64Array(2 * until * width);
    await this.backend.read([this.sizes.vector], [sizes]);
    const settling = new Settling(order);
    for (let k = from; k < until; k++) {
      settling.observe(sizes.subarray((2 * k + 1) * width, (2 * k + 2) * width));
      if (settling.settled) return k;
    }
    return Infinity;
  }

  /** The product with a chunk's map, and with its transpose. No state is wanted after the last chunk. */
  private sweepsOf(chunk: Chunk, number: number): Step[] {
    const { backend, work, chunks } = this;
    const { vector: matrix, rows, columns } = this.maps[number];
    const product = { matrix, rows: chunk === chunks.at(-1) ? chunk.stages * this.model.width : rows, columns };
    const ends = { ...product, input: work, output: work };
    const key = `${chunk.firstStage} ${number}`;
    const steps = this.sweeps.get(key) ?? [
      backend.matrixProduct({ ...ends, inputOffset: chunk.input, outputOffset: chunk.output }),
      backend.matrixProduct({ ...ends, inputOffset: chunk.output, outputOffset: chunk.input, transpose: true }),
    ];
    this.sweeps.set(key, steps);
    return steps;
  }

  /** As `meanCorrection` in preconditioner.ts, from the work vector after a sweep over the mean. False if not finite. */
  private setMean(work: Float64Array): boolean {
    const whitened = new Float64Array(work.length);
    for (const { stages, output } of this.chunks)
      whitened.set(work.subarray(output, output + stages * this.model.width), output);
    const root = Math.sqrt(whitened.reduce((sum, value) => sum + value * value, 1));
    this.backend.write(
      this.mean.whitened,
      whitened.map((value) => value / Math.sqrt(root * (root + 1))),
    );
    return Number.isFinite(root);
  }
}

function meanTrajectory(host: Host, { mean, predictor, order, width, stages }: CovarianceModel): Float64Array {
  const trajectory = host.vector(stages * width);
  if (!mean) return trajectory;
  trajectory.set(mean.start);
  for (let k = order; k < stages; k++) {
    trajectory.set(mean.intercept, k * width);
    host.multiplyVector(trajectory.subarray(k * width), predictor, trajectory.subarray((k - order) * width), {
      accumulate: true,
    });
  }
  return trajectory;
}

/** Whether every pivot kept enough of its diagonal entry to be more than rounding. */
function pivotsHold(sizes: Float64Array, width: number): boolean {
  for (let row = 0; row < sizes.length; row += 2 * width) {
    for (let at = row; at < row + width; at++)
      if (!(FLOAT32_PIVOT * sizes[at] * sizes[at + width] ** 2 < 1)) return false;
  }
  return true;
}
