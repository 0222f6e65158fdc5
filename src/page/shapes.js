// Particles to try. They are the same each time, so a second evaluation finds its plan.

function generator() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

function onSphere(random, radius) {
  const z = 2 * random() - 1, angle = 2 * Math.PI * random(), across = Math.sqrt(1 - z * z);
  return [across * Math.cos(angle), across * Math.sin(angle), z].map((x) => radius * x);
}

// Each gives one point, within a radius of about 1.
export const SHAPES = {
  knot(random) {
    const t = 2 * Math.PI * random(), radius = 0.62 + 0.25 * Math.cos(3 * t);
    const centre = [radius * Math.cos(2 * t), radius * Math.sin(2 * t), 0.3 * Math.sin(3 * t)];
    return onSphere(random, 0.12).map((x, axis) => x + centre[axis]);
  },
  sphere: (random) => onSphere(random, 0.9),
  cube: (random) => [random(), random(), random()].map((x) => 1.15 * (x - 0.5)),
  cluster: (random) => onSphere(random, 0.2 / Math.sqrt((0.94 * random()) ** (-2 / 3) - 1)),
};

// The strengths have both signs, and `width` components.
export function particles(shape, count, width) {
  const random = generator();
  const points = new Float64Array(3 * count), strengths = new Float64Array(width * count);
  for (let i = 0; i < count; i++) {
    const point = SHAPES[shape](random);
    points.set(point, 3 * i);
    for (let k = 0; k < width; k++)
      strengths[width * i + k] = (Math.sin(4 * point[(k + 1) % 3] + 2 * point[k]) + random() - 0.5) / count;
  }
  return { points, strengths };
}
