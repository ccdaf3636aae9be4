// Holds two water levels, on a 32-bit board. Put the controller beside this sketch first:
//   webdeepc export examples/tanks.json --out examples/export/tanks_sketch --name tanks --precision float32
#include "tanks.h"

const int LEVEL_PINS[TANKS_OUTPUTS] = {A0, A1};
const int PUMP_PINS[TANKS_INPUTS] = {5, 6};
const unsigned long SAMPLE_MILLISECONDS = 5000;  // as in the log
const tanks_real FULL_CENTIMETRES = 20, FULL_VOLTS = 6;
const tanks_real SETPOINT[TANKS_OUTPUTS] = {15, 15};

tanks_state controller;
tanks_real volts[TANKS_INPUTS] = {3, 3};
unsigned long lastSample;
bool isSound;

void measure(tanks_real *levels) {
  for (int c = 0; c < TANKS_OUTPUTS; c++) levels[c] = analogRead(LEVEL_PINS[c]) * FULL_CENTIMETRES / 1023;
}

void runPumps() {
  for (int c = 0; c < TANKS_INPUTS; c++) analogWrite(PUMP_PINS[c], int(volts[c] / FULL_VOLTS * 255 + 0.5f));
}

void setup() {
  Serial.begin(115200);
  isSound = tanks_selftest(&controller) == 0;
  if (!isSound) {
    Serial.println("The self-test failed, so the pumps stay off.");
    return;
  }

  // The first window: as if the plant had been at rest, at these levels and voltages.
  tanks_real u[TANKS_PAST * TANKS_INPUTS], y[TANKS_PAST * TANKS_OUTPUTS];
  for (int i = 0; i < TANKS_PAST * TANKS_INPUTS; i++) u[i] = volts[i % TANKS_INPUTS];
  for (int k = 0; k < TANKS_PAST; k++) measure(&y[k * TANKS_OUTPUTS]);
  tanks_reset(&controller, u, nullptr, y);
  runPumps();
  lastSample = millis();
}

void loop() {
  if (!isSound || millis() - lastSample < SAMPLE_MILLISECONDS) return;
  lastSample += SAMPLE_MILLISECONDS;

  // A sample is a measurement, and the input that is applied right after it. The step has until the next to finish.
  tanks_real levels[TANKS_OUTPUTS];
  measure(levels);
  runPumps();
  const int status = tanks_step(&controller, volts, nullptr, levels, SETPOINT, volts);
  if (status != TANKS_SOLVED) {
    Serial.print("Status ");
    Serial.println(status);
  }
}
