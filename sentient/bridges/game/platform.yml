# A platform game: lean to run left or right, and walk on the spot to hold the run button.
version: 1
movements:
  jump: {key: space, pad: south}
  crouch: {key: down, pad: left_stick_down, until: [rise, jump, step], wait_s: 0.3}
  step: {key: shift, pad: west, hold_s: 1.0}
lean:
  dead_zone_m: 0.04
  wait_s: 0.4
  left: {key: left, pad: left_stick_left}
  right: {key: right, pad: left_stick_right}
