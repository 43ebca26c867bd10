// A random level from a tile set, to see how its tiles join.

/**
 * Indices into the sheet, row by row, of a square of tiles that itself wraps.
 * @param {string} tsx The tile set's file for Tiled, which has the colours of each tile's corners.
 * @param {number} side In tiles.
 * @param {() => number} random
 */
export function randomMap(tsx, side, random = Math.random) {
  const tiles = new Map(
    [...tsx.matchAll(/tileid="(\d+)" wangid="0,(\d),0,(\d),0,(\d),0,(\d)"/g)].map(
      ([, index, ...clockwise]) => [clockwise.join(''), Number(index)],
    ),
  );
  const colors = Array.from({length: side * side}, () => (random() < 0.5 ? 1 : 2));
  /** @type {(x: number, y: number) => number} */
  const at = (x, y) => colors[(y % side) * side + (x % side)];
  return colors.map((_, index) => {
    const [x, y] = [index % side, Math.floor(index / side)];
    // Tiled starts at the top right.
    return tiles.get([at(x + 1, y), at(x + 1, y + 1), at(x, y + 1), at(x, y)].join('')) ?? 0;
  });
}
