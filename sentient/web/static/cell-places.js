// Where the Cells view draws each cell of a floor.

const INSET = 0.53; // Just over half, which leaves a gap between tiles.

/**
 * Return a box for each cell or plate of a layout, as { x, y, width, height } in shares of the whole plan from its top
 * left. Also return the plan's `aspect` ratio, and whether the boxes are `placed` by the cells' real positions.
 */
export function placeCells({ cells, tiles, plates }) {
  const hasPositions = cells.length > 0 && cells.every(({ x_m, y_m }) => x_m !== null && y_m !== null);
  const real = hasPositions ? realCentres(cells, tiles) : [];
  const placed = hasPositions && smallestDistance(real) > 0;
  const centres = placed ? real : centresInRows(cells.length || plates);
  const size = centres.length > 1 ? smallestDistance(centres) : 1;
  const [[left, width], [top, height]] = [0, 1].map((axis) => {
    const values = centres.map((centre) => centre[axis]);
    return [Math.min(...values), Math.max(...values) - Math.min(...values) + size];
  });
  const boxes = centres.map(([x, y]) => ({
    x: (x - left) / width,
    y: (y - top) / height,
    width: size / width,
    height: size / height,
  }));
  return { boxes, aspect: width / height, placed };
}

/**
 * Return each cell's [x, y], with y downwards. The cells of neighbouring tiles may stand at the same corner, so each is
 * moved by `INSET` of the way to the middle of its tile. Cells that tiles share stay where they are.
 */
function realCentres(cells, tiles) {
  const centres = cells.map(({ x_m, y_m }) => [x_m, -y_m]);
  if (tiles.flat().length > cells.length) return centres;
  for (const tile of tiles) {
    const middle = [0, 1].map((axis) => tile.reduce((sum, cell) => sum + centres[cell][axis], 0) / tile.length);
    for (const cell of tile) centres[cell] = centres[cell].map((value, axis) => value + INSET * (middle[axis] - value));
  }
  return centres;
}

function centresInRows(count) {
  const columns = Math.min(count, Math.ceil(Math.sqrt(4 * count)));
  return Array.from({ length: count }, (_, index) => [index % columns, Math.floor(index / columns)]);
}

/** Return the side of the largest squares that can be centred on all the points without overlapping. */
function smallestDistance(points) {
  let smallest = Infinity;
  for (const [index, [x, y]] of points.entries()) {
    for (let other = 0; other < index; other++) {
      smallest = Math.min(smallest, Math.max(Math.abs(points[other][0] - x), Math.abs(points[other][1] - y)));
    }
  }
  return smallest;
}
