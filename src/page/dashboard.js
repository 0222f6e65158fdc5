// What the daemon holds, and what it has been doing.
import { get } from "./api.js";
import { refreshPlans } from "./plans.js";
import { LongTable, Table } from "./table.js";
import { byId, bytes, count, element, estimate, marked, seconds } from "./text.js";

const OPERATORS = ["p2m", "m2m", "m2l", "p2l", "l2l", "l2p", "m2p", "p2p"];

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

const recent = new Table("recent", (e) =>
  [e.kernel, count(e.n_sources) + (e.rhs > 1 ? ` × ${e.rhs}` : ""), seconds(e.seconds), estimate(e), timeBar(e)]);

let operators = [];
const showOperators = () => operatorSets.show(operators, operators.length);
const operatorSets = new LongTable("operators", (o) => [marked(o.kernel, o.key.includes("-cell-") && "far images", o.key),
  o.order, o.rank ?? "–", o.m2l?.toUpperCase() ?? "–", bytes(o.bytes), o.plans], showOperators);

export function describe(info) {
  const team = `${info.threads} thread${info.threads > 1 ? "s" : ""}`;
  byId("about").textContent =
    [`version ${info.version}`, info.isa, info.ranks > 1 ? `${info.ranks} ranks of ${team}` : team].join(" · ");
  byId("legend").replaceChildren(
    ...OPERATORS.map((name) => element("span", {}, element("i", { className: name }), name.toUpperCase())));
}

export async function refresh({ limits }) {
  const [status, sets] = await Promise.all([get("v1/status"), get("v1/operators"), refreshPlans()]);
  gauge("memory", status.memory_bytes, limits.max_memory, `${bytes(status.memory_bytes)} of ${bytes(limits.max_memory)}`);
  gauge("cache", status.cache_bytes, limits.max_cache, `${bytes(status.cache_bytes)} of ${bytes(limits.max_cache)}`);
  const waiting = Math.max(status.queued_jobs - 1, 0);
  gauge("queue", status.queued_jobs, limits.max_queue + 1,
    status.queued_jobs ? `1 running, ${waiting} of ${limits.max_queue} waiting` : "idle");

  recent.fill(status.recent);
  operators = sets.operators;
  showOperators();
}
