/* ---- Vectors ---- */

static rig_real larger(rig_real a, rig_real b) { return a > b ? a : b; }

static rig_real smaller(rig_real a, rig_real b) { return a < b ? a : b; }

static rig_real square(rig_real value) { return value * value; }

static rig_real clamp(rig_real value, rig_real min, rig_real max) { return smaller(larger(value, min), max); }

/* The product of `vector` with `count` entries of a table. Four sums at once keep a processor's pipeline full. */
static inline rig_real dot(const rig_real *table, int start, const rig_real *vector, int count) {
  rig_real a = 0, b = 0, c = 0, d = 0;
  const int whole = count / 4 * 4;
  for (int i = 0; i < whole; i += 4) {
    a += table[start + i] * vector[i];
    b += table[start + i + 1] * vector[i + 1];
    c += table[start + i + 2] * vector[i + 2];
    d += table[start + i + 3] * vector[i + 3];
  }
  a = (a + c) + (b + d);
  for (int i = whole; i < count; i++) a += table[start + i] * vector[i];
  return a;
}

/* Adds `weight` times `count` entries of a table to `vector`. */
static inline void add(const rig_real *table, int start, rig_real weight, rig_real *vector, int count) {
  const int whole = count / 4 * 4;
  for (int i = 0; i < whole; i += 4) {
    const rig_real a = vector[i] + weight * table[start + i];
    const rig_real b = vector[i + 1] + weight * table[start + i + 1];
    const rig_real c = vector[i + 2] + weight * table[start + i + 2];
    const rig_real d = vector[i + 3] + weight * table[start + i + 3];
    vector[i] = a;
    vector[i + 1] = b;
    vector[i + 2] = c;
    vector[i + 3] = d;
  }
  for (int i = whole; i < count; i++) vector[i] += weight * table[start + i];
}
