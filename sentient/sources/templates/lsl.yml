# Needs: pip install '.[lsl]' in Sentient's clone.
source:
  type: lsl
  name: ForcePlate      # The stream's name.
  # pick: [0, 1, 2, 3]  # Which of its channels to take, counted from 0.
layout:
  # One tile on four cells: back left, back right, front left, front right.
  # For plates that send force in newtons, then x and y in metres, write `plates: 1` in place of this.
  tile_m: [0.5, 0.5]
