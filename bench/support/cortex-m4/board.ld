/* QEMU's mps2-an386. It loads every section where it runs, and clears the rest. */
MEMORY {
  CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
  DATA (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}
ENTRY(start)
SECTIONS {
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > CODE
  .ARM.exidx : { *(.ARM.exidx*) } > CODE
  .data : { *(.data*) } > DATA
  .bss : { *(.bss*) *(COMMON) } > DATA
  stack_top = ORIGIN(DATA) + LENGTH(DATA);
}
