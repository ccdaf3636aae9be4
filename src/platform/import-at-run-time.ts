/** Imports a module that only Node has. Bundlers cannot see the name, so they leave it alone. */
export function importAtRunTime<Module>(name: string): Promise<Module> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ name);
}
