// The table of plans. It asks only for the rows that it shows, however many plans there are.
import { get } from "./api.js";
import { LongTable } from "./table.js";
import { byId, bytes, count, element, marked } from "./text.js";

const ID_LENGTH = 64;

const traits = ({ periodic_axes: axes, softening }) =>
  [axes && `periodic in ${axes}D`, softening && `softening ${Number(softening.toPrecision(3))}`].filter(Boolean).join(", ");

const cellsOf = (p) => [element("code", { title: p.id }, p.id.slice(0, 12)), marked(p.kernel, traits(p)),
  count(p.n_sources), count(p.n_targets), p.order ?? "direct", bytes(p.bytes), p.cache.plan];

// The daemon lists the ids after a given one, so this gives it the last that sorts before the prefix.
async function startingWith(prefix, limit) {
  if (!/^[0-9a-f]{1,64}$/.test(prefix)) return [];
  const before = BigInt(`0x${prefix.padEnd(ID_LENGTH, "0")}`) - 1n;
  const after = before < 0 ? "" : `&after=${before.toString(16).padStart(ID_LENGTH, "0")}`;
  const { plans } = await get(`v1/plans?order=id&limit=${limit}${after}`);
  return plans.filter((plan) => plan.id.startsWith(prefix));
}

// A failure here is reported by the next regular refresh.
const reload = () => refreshPlans().catch(() => {});
const table = new LongTable("plans", cellsOf, reload), search = byId("find");
search.oninput = reload;
let latest = 0;

export async function refreshPlans() {
  const turn = ++latest, prefix = search.value.trim().toLowerCase(), { limit } = table;
  if (prefix) {
    const found = await startingWith(prefix, limit + 1);
    const tally = found.length > limit ? `The first ${limit} found` : `${found.length} found`;
    if (turn === latest) table.show(found, found.length, { tally, ifEmpty: "No plan has such an id" });
  } else {
    const { plans, total } = await get(`v1/plans?order=recent&limit=${limit}`);
    if (turn !== latest) return;
    table.show(plans, total);
    search.hidden = total <= plans.length && document.activeElement !== search;
  }
}
