import { type DeviceHandle, type DeviceOptions, openDevice } from './device.js';

/** A new device compiles every pipeline again, so an unused one waits this long for the next solve. */
const IDLE_MILLISECONDS = 5000;

interface Shared {
  readonly opening: Promise<DeviceHandle>;
  users: number;
  idleTimer?: ReturnType<typeof setTimeout>;
}

/** By `hardwareOnly`. */
const devices = new Map<boolean, Shared>();

function forget(hardwareOnly: boolean, shared: Shared): void {
  if (devices.get(hardwareOnly) === shared) devices.delete(hardwareOnly);
}

function share(hardwareOnly: boolean): Shared {
  const shared: Shared = { opening: openDevice({ hardwareOnly }), users: 0 };
  const drop = (): void => forget(hardwareOnly, shared);
  shared.opening.then(({ device }) => device.lost).then(drop, drop);
  devices.set(hardwareOnly, shared);
  return shared;
}

/** As `openDevice`, but all callers without a device of their own share one. */
export async function acquireDevice({ device, hardwareOnly = false }: DeviceOptions): Promise<DeviceHandle> {
  if (device) return openDevice({ device });
  const shared = devices.get(hardwareOnly) ?? share(hardwareOnly);
  shared.users++;
  clearTimeout(shared.idleTimer);
  const handle = await shared.opening;
  return {
    ...handle,
    release(): void {
      if (--shared.users > 0) return;
      shared.idleTimer = setTimeout(() => {
        forget(hardwareOnly, shared);
        handle.release();
      }, IDLE_MILLISECONDS);
      shared.idleTimer.unref?.();
    },
  };
}
