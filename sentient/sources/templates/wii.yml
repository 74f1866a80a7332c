# Pair the board over Bluetooth first. docs/guides/sensors.md says how, for Linux, Windows and macOS.
# The board needs no layout or gain. Run `sentient calibrate` once to set its zero.
source:
  type: wii
  # device: "00:23:CC:43:5E:1A"  # Its Bluetooth address. Needed only if several boards are connected.
