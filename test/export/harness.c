/* Drives a controller named rig from standard input. A line is `r` for a reset or `s` for a step, and then each
 * array as its length and its values. A length of 0 stands for NULL. A step prints its status, iterations and input. */
#include <stdio.h>
#include <stdlib.h>

#include "rig.h"

/* On the heap and of the exact size, so that the address sanitiser sees any access beyond it. */
static rig_real *read_array(void) {
  int length;
  double value;
  if (scanf("%d", &length) != 1) exit(2);
  rig_real *array = length > 0 ? malloc((size_t)length * sizeof(rig_real)) : NULL;
  for (int i = 0; i < length; i++) {
    if (scanf("%lf", &value) != 1) exit(2);
    array[i] = (rig_real)value;
  }
  return array;
}

int main(void) {
  rig_state *state = calloc(1, sizeof(rig_state));
  rig_real input[RIG_INPUTS];
  char command;
  printf("%d %d\n", rig_selftest(state), rig_state_bytes());
  free(state);
  state = calloc(1, sizeof(rig_state));
  while (scanf(" %c", &command) == 1) {
    rig_real *arrays[4] = {NULL, NULL, NULL, NULL};
    for (int i = 0; i < (command == 'r' ? 3 : 4); i++) arrays[i] = read_array();
    if (command == 'r') {
      rig_reset(state, arrays[0], arrays[1], arrays[2]);
    } else {
      printf("%d", rig_step(state, arrays[0], arrays[1], arrays[2], arrays[3], input));
      printf(" %d", state->iterations);
      for (int c = 0; c < RIG_INPUTS; c++) printf(" %.17g", (double)input[c]);
      printf("\n");
    }
    for (int i = 0; i < 4; i++) free(arrays[i]);
  }
  free(state);
  return 0;
}
