// From strokes to a flow map, whose red is x and whose green is up.

// A hand's jitter is shorter than this share of the drawing's width.
const STEP = 0.015;

/** Those of a stroke's points that lie at least a step apart. */
export function courseOf(/** @type {Stroke} */ {points}) {
  const course = points.slice(0, 1);
  for (const [index, point] of points.entries()) {
    const last = course[course.length - 1];
    const least = index === points.length - 1 && course.length === 1 ? 0 : STEP;
    if (Math.hypot(point.x - last.x, point.y - last.y) > least) course.push(point);
  }
  return course;
}

function colorOf(/** @type {Point} */ from, /** @type {Point} */ to) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const digits = [to.x - from.x, from.y - to.y, 0].map((part) =>
    Math.round(127.5 * (1 + part / length))
      .toString(16)
      .padStart(2, '0'),
  );
  return `#${digits.join('')}`;
}

/**
 * Each stroke is cut into steps, in the colour of the way that it runs there.
 * @param {Sketch} sketch
 * @returns {Sketch}
 */
export function flowMapOf(sketch) {
  const strokes = sketch.drawing.strokes.flatMap((stroke) => {
    if (stroke.erases) return stroke;
    const course = courseOf(stroke);
    const at = (/** @type {number} */ i) => course[Math.max(0, Math.min(i, course.length - 1))];
    const steps = course.slice(1).map((to, i) => ({
      ...stroke,
      points: [course[i], to],
      color: colorOf(at(i - 1), at(i + 2)),
    }));
    // A step's round end covers the steps before it. Ever narrower coats give each its own back.
    return [1, 0.5, 0.2].flatMap((share) =>
      steps.map((step) => ({...step, width: share * step.width})),
    );
  });
  return {...sketch, drawing: {...sketch.drawing, strokes}};
}
