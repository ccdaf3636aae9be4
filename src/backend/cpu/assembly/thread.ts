// Globals belong to an instance, and each thread has its own instance.
export let thread: usize = 0;
/** This thread's SCRATCH_BYTES (see ../kernels.ts). */
export let scratch: usize = 0;

export function setThread(index: usize, address: usize): void {
  thread = index;
  scratch = address;
}
