// `webdeepc/export`: a controller as C.
export { exportController } from './export-controller.js';
export type { ExportCheck, ExportedController, ExportOptions } from './types.js';
