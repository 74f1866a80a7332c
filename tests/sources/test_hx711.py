"""The example sketch, compiled against chips that behave as the HX711's data sheet says."""

import subprocess
from pathlib import Path

import numpy as np

from sentient.sources.sensors.parsing import LineParser
from support import program

SKETCH = Path(__file__).parents[2] / "examples" / "hx711" / "hx711.ino"
BOARD = """
#include <iostream>
enum { LOW, HIGH, OUTPUT, INPUT_PULLUP };
long microseconds = 0, held[] = {123456, -654321, -8388608, 8388607}, readyAt[] = {0, 3000, 6000, 9000};
int pulses[4];
struct { void begin(long) {} void println() { std::cout << "\\r\\n"; } void print(auto x) { std::cout << x; } } Serial;
unsigned long millis() { return microseconds / 1000; }
void delayMicroseconds(int n) { microseconds += n; }
void pinMode(int, int) {}
void noInterrupts() {}
void interrupts() {}
void digitalWrite(int pin, int level) {
  int chip = pin / 2 - 1;
  if (level && ++pulses[chip] == 25) pulses[chip] = 0, readyAt[chip] += 12500;
}
int digitalRead(int pin) {
  int chip = pin / 2 - 1;
  if (pulses[chip]) return held[chip] >> (24 - pulses[chip]) & 1;
  return ++microseconds < readyAt[chip] || (chip == 1 && microseconds > 1000000);  // One is unplugged after 1 s.
}
#include SKETCH
int main() { for (setup(); millis() < 1500;) loop(); }
"""


def test_the_sketch_sends_each_cells_count_80_times_a_second(tmp_path):
    (tmp_path / "board.cpp").write_text(BOARD)
    build = [program("g++"), "-std=c++20", f'-DSKETCH="{SKETCH}"', "board.cpp", "-o", "board"]
    subprocess.run(build, cwd=tmp_path, check=True, timeout=60)
    rows = LineParser(4, True, None).feed(subprocess.check_output(tmp_path / "board", timeout=60))
    assert rows[rows[:, 0] < 1000, 1:].tolist() == [[123456, -654321, -8388608, 8388607]] * 79
    np.testing.assert_equal(rows[-1, 1:], [123456, np.nan, -8388608, 8388607])
