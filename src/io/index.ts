export { formatPlan } from './format-plan.js';
export { type LoadOptions, loadProblem } from './load-problem.js';
export { loadTable, type ReadOptions, readTable } from './read-table.js';
export type { DataTable } from './table.js';
