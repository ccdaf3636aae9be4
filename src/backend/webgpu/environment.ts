// Drivers take their settings from the environment of the process. In a Node worker, `process.env` is only a copy of it.
import { importAtRunTime } from '../../platform/import-at-run-time.js';

type Variables = Record<string, string>;

/** Runs on the main thread. Several workers may need a variable at once, so the last one to finish removes it. */
const COUNT_USERS = `(variables, change) => {
  const users = (process[Symbol.for('webdeepc driver variables')] ??= {});
  for (const [name, value] of Object.entries(variables)) {
    if (!users[name] && (change < 0 || process.env[name] !== undefined)) continue;
    users[name] = (users[name] ?? 0) + change;
    if (users[name] > 0) process.env[name] = value;
    else delete process.env[name];
  }
}`;

/** The inspector is a worker's only way to reach a main thread that does not listen to it. It opens no port. */
async function countOnMainThread(variables: Variables, change: 1 | -1): Promise<void> {
  const { Session } = await importAtRunTime<typeof import('node:inspector/promises')>('node:inspector/promises');
  const session = new Session();
  session.connectToMainThread();
  // An answer that is on its way does not keep a worker alive.
  const keepAlive = setInterval(() => {}, 1000);
  try {
    await session.post('Runtime.evaluate', { expression: `(${COUNT_USERS})(${JSON.stringify(variables)}, ${change})` });
  } finally {
    clearInterval(keepAlive);
    session.disconnect();
  }
}

/** Sets those of the variables that the user has not, until `action` returns. */
export async function withEnvironment<Result>(variables: Variables, action: () => Promise<Result>): Promise<Result> {
  const { isMainThread } = await importAtRunTime<typeof import('node:worker_threads')>('node:worker_threads');
  if (isMainThread || Object.keys(variables).length === 0) {
    const added = Object.keys(variables).filter((name) => process.env[name] === undefined);
    for (const name of added) process.env[name] = variables[name];
    try {
      // Not awaited, so that no other code sees the change.
      return action();
    } finally {
      for (const name of added) delete process.env[name];
    }
  }
  // Node may be built without the inspector, or forbid it. The user's own variables can still lead to a driver.
  const count = (change: 1 | -1): Promise<void> => countOnMainThread(variables, change).catch(() => {});
  await count(1);
  return action().finally(() => count(-1));
}
