// Coloured points that turn, drawn with a depth buffer on a plain canvas.

const MOST_DRAWN = 150000;
const STEP = 0.015; // radians in a frame
const SIGNED = [[40, 110, 235], [140, 195, 250], [235, 235, 235], [250, 170, 110], [225, 55, 45]];
const UNSIGNED = [[70, 50, 150], [45, 130, 190], [50, 185, 140], [170, 220, 70], [255, 235, 90]];

function colourAt(stops, share) {
  const place = Math.min(Math.max(share, 0), 0.9999) * (stops.length - 1), below = Math.floor(place);
  return stops[below].map((low, k) => low + (stops[below + 1][k] - low) * (place - below));
}

export class View {
  constructor(canvas) {
    this.context = canvas.getContext("2d");
    this.image = this.context.createImageData(canvas.width, canvas.height);
    this.depths = new Float32Array(canvas.width * canvas.height);
    this.turn = 0.5;
    this.tilt = 0.7;
    this.spins = !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.framesLeft = 0;

    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => event.buttons && this.steer(event.movementX / 150, -event.movementY / 150);
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] }[event.key];
      if (!step) return;
      event.preventDefault();
      this.steer(...step);
    };
    // It rests between frames, and stops after one turn, since the daemon may need the same processors.
    setInterval(() => {
      if (!this.spins || this.framesLeft === 0 || this.isPaused || document.hidden) return;
      this.framesLeft--;
      this.turn += STEP;
      this.draw();
    }, 50);
  }

  steer(turn, tilt) {
    this.spins = false;
    this.turn += turn;
    this.tilt += tilt;
    this.draw();
  }

  // Returns the scale, which leaves out the most extreme hundredth.
  show(points, values) {
    const count = Math.min(values.length, MOST_DRAWN), sorted = values.slice(0, count).sort();
    let low = sorted[Math.floor(0.005 * count)], high = sorted[Math.floor(0.995 * count)];
    const stops = low < 0 ? SIGNED : UNSIGNED;
    if (low < 0) [low, high] = [Math.min(low, -high), Math.max(-low, high)];
    this.points = Float32Array.from(points.subarray(0, 3 * count));
    this.colours = new Uint8Array(3 * count);
    for (let i = 0; i < count; i++) this.colours.set(colourAt(stops, (values[i] - low) / (high - low || 1)), 3 * i);
    this.framesLeft = Math.round((2 * Math.PI) / STEP);
    this.draw();
    return { low, high, gradient: `linear-gradient(to right, ${stops.map((stop) => `rgb(${stop})`)})` };
  }

  draw() {
    const { points, colours, depths } = this, { data, width, height } = this.image;
    if (!points) return;
    const size = points.length > 60000 ? 2 : points.length > 6000 ? 4 : 6, zoom = 0.49 * height;
    const cosTurn = Math.cos(this.turn), sinTurn = Math.sin(this.turn);
    const cosTilt = Math.cos(this.tilt), sinTilt = Math.sin(this.tilt);
    data.fill(0);
    depths.fill(-Infinity);
    for (let i = 0; i < points.length; i += 3) {
      const x = cosTurn * points[i] - sinTurn * points[i + 1], y = sinTurn * points[i] + cosTurn * points[i + 1];
      const up = cosTilt * y + sinTilt * points[i + 2], near = cosTilt * points[i + 2] - sinTilt * y;
      const left = Math.round(width / 2 + zoom * x), top = Math.round(height / 2 - zoom * up);
      if (left < 0 || top < 0 || left + size > width || top + size > height) continue;
      const light = Math.min(0.8 + 0.4 * near, 1);
      for (let row = top; row < top + size; row++)
        for (let pixel = row * width + left, end = pixel + size; pixel < end; pixel++) {
          if (near <= depths[pixel]) continue;
          depths[pixel] = near;
          for (let k = 0; k < 3; k++) data[4 * pixel + k] = light * colours[i + k];
          data[4 * pixel + 3] = 255;
        }
    }
    this.context.putImageData(this.image, 0, 0);
  }
}
