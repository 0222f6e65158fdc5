// Requests to the daemon. Paths are relative, so the page also works under a proxy's prefix.

export const FRAME = "application/vnd.fmmd.frame";

// The token lasts as long as the tab, and is sent only in a header.
let token = "";
try { token = sessionStorage.getItem("token") ?? ""; } catch { /* Storage may be forbidden. */ }

export const hasToken = () => token !== "";

export function setToken(text) {
  token = text.replace(/[^!-~]/g, "");
  try { sessionStorage.setItem("token", token); } catch { /* It then lasts until a reload. */ }
}

async function send(path, options = {}) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const reply = await fetch(path, { ...options, headers, cache: "no-store" }).catch(() => {
    throw new Error("the daemon does not answer");
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({ detail: `HTTP status ${reply.status}` }));
  throw Object.assign(new Error(problem.detail), { status: reply.status });
}

export const get = async (path) => (await send(path)).json();

// It is sent even if the tab is closing.
export const deletePlan = (id) => send(`v1/plans/${id}`, { method: "DELETE", keepalive: true });

// `arrays` maps names to {values, shape}.
export function makeFrame(fields, arrays) {
  const header = { ...fields };
  let offset = 0;
  for (const [name, { values, shape }] of Object.entries(arrays)) {
    header[name] = { dtype: "float64", shape, offset };
    offset += values.byteLength;
  }
  const json = JSON.stringify(header);
  const text = json.padEnd(Math.ceil(json.length / 8) * 8);
  const data = Object.values(arrays).map((array) => array.values);
  return new Blob(["FMM1", Uint32Array.of(text.length), text, ...data]);
}

// The reply's document, and the numbers of its only output.
export async function evaluate(frame) {
  const reply = await send("v1/evaluate", { method: "POST", headers: { "Content-Type": FRAME }, body: frame });
  const bytes = await reply.arrayBuffer();
  const size = new DataView(bytes).getUint32(4, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 8, size)));
  return { header, numbers: new Float64Array(bytes, 8 + size) };
}
