// Putting values on the page. They go in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A kernel's name, and after it a remark if there is one.
export const marked = (kernel, remark, title = "") =>
  element("span", { title }, kernel, ...(remark ? [" ", element("small", {}, remark)] : []));

export const count = (value) => value.toLocaleString("en");

export function bytes(value) {
  const power = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), 4);
  return `${Number((value / 1024 ** power).toPrecision(3))} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export const seconds = (value) =>
  value < 0.9995 ? `${Number((1000 * value).toPrecision(3))} ms` : `${Number(value.toPrecision(3))} s`;

// The largest estimated error of a result, marked if it misses the tolerance. Null is not finite.
export function estimate({ estimated_error: errors, tolerance_met: met }) {
  if (!errors) return "not checked";
  const largest = Math.max(...Object.values(errors).map((value) => value ?? Infinity));
  const text = Number.isFinite(largest) ? largest.toExponential(1) : "not finite";
  return met === false ? element("span", { className: "missed" }, `${text}, tolerance missed`) : text;
}
