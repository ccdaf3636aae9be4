/* Runs a controller's self-test on QEMU's mps2-an386, a Cortex-M4. The self-test is compiled to call timed_step.
 * It prints a number a line: the timer's ticks for two million instructions, those of each step, the deepest stack of a
 * step in bytes, and the number of wrong steps. */
#include <stdint.h>

#include "rig.h"

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define TIMER ((volatile uint32_t *)0x40000000)
enum { TIMER_CONTROL, TIMER_VALUE, TIMER_RELOAD };
enum { SEMIHOST_WRITE = 0x04, SEMIHOST_EXIT = 0x18, EXIT_DONE = 0x20026, EXIT_FAULT = 0x20023 };
enum { WATCHED_WORDS = 1024, UNTOUCHED = 0x5A5A5A5A };

static uint32_t deepest;

static void semihost(uint32_t operation, uintptr_t argument) {
  register uint32_t r0 __asm__("r0") = operation;
  register uintptr_t r1 __asm__("r1") = argument;
  __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(uint32_t value) {
  char text[12];
  int at = 10;
  text[10] = '\n';
  text[11] = 0;
  do text[--at] = (char)('0' + value % 10);
  while (value /= 10);
  semihost(SEMIHOST_WRITE, (uintptr_t)&text[at]);
}

int timed_step(rig_state *state, const rig_real *u, const rig_real *d, const rig_real *y, const rig_real *setpoint,
               rig_real *input) {
  volatile uint32_t *stack;
  __asm__ volatile("mov %0, sp" : "=r"(stack));
  for (int i = 1; i <= WATCHED_WORDS; i++) stack[-i] = UNTOUCHED;
  const uint32_t before = TIMER[TIMER_VALUE];
  const int status = rig_step(state, u, d, y, setpoint, input);
  const uint32_t ticks = before - TIMER[TIMER_VALUE];
  for (int i = 1; i <= WATCHED_WORDS; i++) {
    if (stack[-i] != UNTOUCHED && 4u * i > deepest) deepest = 4u * i;
  }
  print(ticks);
  return status;
}

static void fault(void) { semihost(SEMIHOST_EXIT, EXIT_FAULT); }

void start(void) {
  static rig_state state;
  uint32_t rounds = 1000000;
  COPROCESSOR_ACCESS |= 0xFu << 20;
  __asm__ volatile("dsb\n isb");
  TIMER[TIMER_RELOAD] = UINT32_MAX;
  TIMER[TIMER_CONTROL] = 1;
  const uint32_t before = TIMER[TIMER_VALUE];
  __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(rounds) : : "cc");
  print(before - TIMER[TIMER_VALUE]);
  const int wrong = rig_selftest(&state);
  print(deepest);
  print((uint32_t)wrong);
  semihost(SEMIHOST_EXIT, EXIT_DONE);
}

extern char stack_top[];

__attribute__((section(".vectors"), used)) static const struct {
  char *stack;
  void (*handlers[3])(void);
} vectors = {stack_top, {start, fault, fault}};
