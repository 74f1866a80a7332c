# A first-person game: walk on the spot to go forward, and lean to go sideways or back.
version: 1
movements:
  jump: {key: space, pad: south}
  # Not ctrl: with w, it would close a game that runs in a browser.
  crouch: {key: c, pad: east, until: [rise, jump, step], wait_s: 0.3}
  step: {key: w, pad: left_stick_up, hold_s: 1.0}
lean:
  dead_zone_m: 0.04
  wait_s: 0.4
  left: {key: a, pad: right_stick_left}
  right: {key: d, pad: right_stick_right}
  back: {key: s, pad: left_stick_down}
