// The fresh process in which one job of jobs/ runs.
process.once('message', async ({ name, request }: { name: string; request: unknown }) => {
  const { default: job } = await import(new URL(`jobs/${name}.js`, import.meta.url).href);
  process.send?.(await job(request), () => process.disconnect?.());
});
