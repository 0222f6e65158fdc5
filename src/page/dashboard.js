// What the daemon holds, and what it has been doing.
import { get } from "./api.js";
import { byId, bytes, count, element, estimate, seconds } from "./text.js";

const OPERATORS = ["p2m", "m2m", "m2l", "p2l", "l2l", "l2p", "m2p", "p2p"];
const MOST_ROWS = 50;
const shown = new Map();

// A table is left alone while its items stay the same, so that text in it can be selected.
function fill(id, items, cellsOf, total = items.length) {
  const key = JSON.stringify([items, total]);
  if (shown.get(id) === key) return;
  shown.set(id, key);
  const heads = byId(id).parentElement.querySelectorAll("th");
  const rows = items.slice(0, MOST_ROWS).map((item) =>
    element("tr", {}, ...cellsOf(item).map((cell, i) => element("td", { className: heads[i].className }, cell))));
  const remark = total === 0 ? "None yet" : `and ${count(total - rows.length)} more`;
  if (total === 0 || total > rows.length)
    rows.push(element("tr", {}, element("td", { colSpan: heads.length }, remark)));
  byId(id).replaceChildren(...rows);
}

function gauge(id, value, max, text) {
  Object.assign(byId(id), { max, value });
  byId(`${id}-text`).textContent = text;
}

function timeBar(evaluation) {
  const parts = OPERATORS.map((name) => {
    const part = element("i", { className: name, title: `${name.toUpperCase()} ${seconds(evaluation.operators[name])}` });
    part.style.width = `${(100 * evaluation.operators[name]) / evaluation.seconds}%`;
    return part;
  });
  return element("div", { className: "bar", role: "img", ariaLabel: parts.map((part) => part.title).join(", ") }, ...parts);
}

// A kernel's name, and after it a remark if there is one.
const marked = (kernel, remark, title = "") =>
  element("span", { title }, kernel, ...(remark ? [" ", element("small", {}, remark)] : []));

const traits = ({ periodic_axes: axes, softening }) =>
  [axes && `periodic in ${axes}D`, softening && `softening ${Number(softening.toPrecision(3))}`].filter(Boolean).join(", ");

export function describe(info) {
  const team = `${info.threads} thread${info.threads > 1 ? "s" : ""}`;
  byId("about").textContent =
    [`version ${info.version}`, info.isa, info.ranks > 1 ? `${info.ranks} ranks of ${team}` : team].join(" · ");
  byId("legend").replaceChildren(
    ...OPERATORS.map((name) => element("span", {}, element("i", { className: name }), name.toUpperCase())));
}

export async function refresh({ limits }) {
  const [status, { plans, total }, { operators }] =
    await Promise.all(["v1/status", `v1/plans?order=recent&limit=${MOST_ROWS}`, "v1/operators"].map(get));
  gauge("memory", status.memory_bytes, limits.max_memory, `${bytes(status.memory_bytes)} of ${bytes(limits.max_memory)}`);
  gauge("cache", status.cache_bytes, limits.max_cache, `${bytes(status.cache_bytes)} of ${bytes(limits.max_cache)}`);
  const waiting = Math.max(status.queued_jobs - 1, 0);
  gauge("queue", status.queued_jobs, limits.max_queue + 1,
    status.queued_jobs ? `1 running, ${waiting} of ${limits.max_queue} waiting` : "idle");

  fill("recent", status.recent, (e) =>
    [e.kernel, count(e.n_sources) + (e.rhs > 1 ? ` × ${e.rhs}` : ""), seconds(e.seconds), estimate(e), timeBar(e)]);
  fill("plans", plans, (p) => [element("code", { title: p.id }, p.id.slice(0, 12)),
    marked(p.kernel, traits(p)), count(p.n_sources),
    count(p.n_targets), p.order ?? "direct", bytes(p.bytes), p.cache.plan], total);
  fill("operators", operators, (o) => [marked(o.kernel, o.key.includes("-cell-") && "far images", o.key),
    o.order, o.rank ?? "–", o.m2l?.toUpperCase() ?? "–", bytes(o.bytes), o.plans]);
}
