// As much of an Arduino as the example sketch uses, wired to the four tanks. Prints the levels after 100 samples.
#include <algorithm>
#include <cmath>
#include <cstdio>

enum { A0, A1 };
static double levels[4] = {12.3, 12.8, 1.6, 1.4}, pumps[2];
static unsigned long now;

static struct {
  void begin(long) {}
  template <typename Value> void print(Value value) { println(value); }
  // The sketch prints only faults.
  template <typename Value> void println(Value) { std::exit(1); }
} Serial;

static unsigned long millis() { return now; }
static int analogRead(int pin) { return static_cast<int>(std::lround(levels[pin] / 20 * 1023)); }
static void analogWrite(int pin, int duty) { pumps[pin - 5] = duty * 6.0 / 255; }

#include "sketch.ino"

int main() {
  const double areas[] = {28, 32, 28, 32}, outlets[] = {0.071, 0.057, 0.071, 0.057};
  for (setup(); now < 500000; now += 250) {
    loop();
    double drain[4];
    for (int i = 0; i < 4; i++) drain[i] = outlets[i] * std::sqrt(2 * 981 * levels[i]);
    const double first = 3.33 * pumps[0], second = 3.35 * pumps[1];
    const double feed[] = {0.7 * first + drain[2], 0.6 * second + drain[3], 0.4 * second, 0.3 * first};
    for (int i = 0; i < 4; i++) levels[i] = std::max(0.0, levels[i] + 0.25 * (feed[i] - drain[i]) / areas[i]);
  }
  std::printf("%f %f", levels[0], levels[1]);
}
