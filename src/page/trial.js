// Makes a problem, has the daemon sum it, and shows the result: once on opening, and then on request.
import { FRAME, deletePlan, evaluate, hasToken, makeFrame } from "./api.js";
import { SHAPES, particles } from "./shapes.js";
import { byId, count as counted, element, estimate, seconds } from "./text.js";
import { View } from "./view.js";

const PARAMETERS = { screening: 3, wavenumber: 4 };
const CELL = [[2, 0, 0], [0, 2, 0], [0, 0, 2]]; // Each shape fits inside.
const VERIFIED = 200;

// `choice` has the form's values.
function pose(choice, kernel, shapes) {
  const count = Number(choice.count), input = kernel.inputs[0];
  const width = shapes[input].reduce((product, length) => product * length, 1);
  const { points, strengths } = particles(choice.shape, count, width);
  const fields = { kernel: kernel.name, tolerance: Number(choice.tolerance), verify: VERIFIED };
  if (kernel.parameter) fields[kernel.parameter] = PARAMETERS[kernel.parameter];
  if (choice.softening > 0) fields.softening = Number(choice.softening);
  if (choice.axes > 0) fields.cell = CELL.slice(0, Number(choice.axes));
  const frame = makeFrame(fields, {
    sources: { values: points, shape: [count, 3] },
    [input]: { values: strengths, shape: [count, ...shapes[input]] },
  });
  const traits = [`${kernel.name} kernel`, kernel.parameter && `${kernel.parameter} ${fields[kernel.parameter]}`,
    fields.cell && `periodic in ${choice.axes}D`, `tolerance ${choice.tolerance}`];
  const caption = `${counted(count)} ${input} in a ${choice.shape}: ${traits.filter(Boolean).join(", ")}.`;
  return { count, points, frame, caption, softening: fields.softening };
}

// One number for each point: the real part of a scalar, or the length of a vector.
function toScalars(header, numbers, count) {
  const [output] = header.plan.outputs, step = numbers.length / count, isVector = header[output].shape.length > 1;
  const values = Float64Array.from({ length: count }, (_, i) =>
    isVector ? Math.hypot(...numbers.subarray(step * i, step * (i + 1))) : numbers[step * i]);
  return { values, name: isVector ? `size of the ${output}` : header.plan.complex ? `real part of the ${output}` : output };
}

function curlCommand() {
  const url = new URL("v1/evaluate", location.href).href.replaceAll("'", "%27");
  return [
    `curl '${url}' --data-binary @request.frame`,
    `-H 'Content-Type: ${FRAME}'`,
    "-H 'Accept: application/json'",
    ...(hasToken() ? ['-H "Authorization: Bearer $FMMD_TOKEN"'] : []),
    "-o result.json",
  ].join(" \\\n  ");
}

function present(view, { count, points, frame, caption, softening }, { header, numbers }) {
  const { values, name } = toScalars(header, numbers, count), scale = view.show(points, values);
  const texts = {
    caption,
    low: scale.low.toExponential(1),
    high: scale.high.toExponential(1),
    quantity: softening ? `${name}, softened within ${softening}` : name,
    "apply-time": seconds(header.seconds.apply),
    "plan-label": header.plan.cache.plan === "built" ? "Plan, built" : `Plan, from ${header.plan.cache.plan}`,
    "plan-time": seconds(header.seconds.plan),
    "estimate-label": header.refinements ? "Estimated error, after refining" : "Estimated error",
    error: Object.values(header.measured_error)[0]?.toExponential(1) ?? "not finite",
    curl: curlCommand(),
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("estimate").replaceChildren(estimate(header));
  byId("ramp").style.background = scale.gradient;
  URL.revokeObjectURL(byId("download").href);
  byId("download").href = URL.createObjectURL(frame);
  byId("outcome").hidden = byId("shell").hidden = false;
}

// Offers 0, and those other values that the kernel takes.
function limit(select, takes) {
  for (const option of select.options) option.disabled = option.value > 0 && !takes(Number(option.value));
  if (select.selectedOptions[0].disabled) select.value = "0";
}

export function offerTrial({ kernels, shapes }, afterwards) {
  const form = byId("problem"), choice = form.elements, button = form.querySelector("button");
  const view = new View(byId("view")), options = (names) => names.map((name) => element("option", {}, name));
  choice.shape.replaceChildren(...options(Object.keys(SHAPES)));
  choice.kernel.replaceChildren(...options(kernels.map((kernel) => kernel.name)));
  choice.kernel.onchange = () => {
    const kernel = kernels[choice.kernel.selectedIndex];
    limit(choice.axes, (axes) => kernel.periodic?.axes.includes(axes));
    limit(choice.softening, () => kernel.softening);
  };
  form.reset(); // A browser may restore a costly choice on reloading.
  choice.kernel.onchange();

  async function run({ keepsPlan }) {
    const chosen = Object.fromEntries(new FormData(form)), kernel = kernels[choice.kernel.selectedIndex];
    button.disabled = view.isPaused = true;
    Object.assign(byId("progress"), { textContent: "Waiting for the daemon's sum…", className: "" });
    try {
      await new Promise((resolve) => setTimeout(resolve, 20)); // lets that be painted
      const problem = pose(chosen, kernel, shapes), result = await evaluate(problem.frame), { plan } = result.header;
      // A plan that was there before is somebody's. If this fails, the result is still good.
      const tidying = !keepsPlan && plan.cache.plan === "built" && deletePlan(plan.id).catch(() => {});
      present(view, problem, result);
      await tidying;
      byId("progress").textContent = `The measured error is against a direct sum at ${VERIFIED} points. Both errors are relative.`;
    } catch (error) {
      Object.assign(byId("progress"), { textContent: `The sum failed: ${error.message}.`, className: "missed" });
    }
    button.disabled = view.isPaused = false;
    afterwards();
  }

  form.onsubmit = async (event) => {
    event.preventDefault();
    await run({ keepsPlan: true });
    byId("outcome").scrollIntoView({ block: "nearest" }); // On a phone it may be out of sight.
  };
  run({ keepsPlan: false });
}
