import { type Problem, solve } from 'webdeepc';
import { formatPlan, readTable } from 'webdeepc/io';

export async function plan(bytes: Uint8Array): Promise<string> {
  const table = readTable(bytes);
  const data = { u: table.select(['u']), x: table.select(['x']) };
  const problem: Problem = { data, horizon: 2, initial: { x: [4] } };
  return formatPlan(await solve(problem), undefined, 'json');
}

// @ts-expect-error The types are not `any`.
export const incomplete: Problem = { horizon: 2 };
