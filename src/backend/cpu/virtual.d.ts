/** The compiled kernels in base 64, from assembly/compile.mjs. */
declare module 'virtual:cpu-kernels' {
  const binaries: { float32: string; float64: string };
  export default binaries;
}
