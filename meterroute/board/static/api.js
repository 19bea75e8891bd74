// Requests, with the token if the service wants one.

const PATIENCE_MS = 20000;

export class Failure extends Error {
  constructor({ error, code, field }) {
    super(error);
    Object.assign(this, { code, field });
  }
}

// The service's clock, since a browser's may be wrong.
let ahead = 0;
export const wallClock = () => (Date.now() + ahead) / 1000;

export async function request(path, query = {}, body = undefined) {
  const token = sessionStorage.getItem("token");
  // A header cannot carry other characters, and no token has them.
  const signed = token && /^[ -~]+$/.test(token);
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
    method: body ? "POST" : "GET",
    headers: { ...(signed && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch((error) => {
    throw new Failure({ error: error.message, code: "unavailable" });
  });
  if (!response.ok) throw new Failure(await response.json().catch(() => ({ error: response.statusText, code: "unavailable" })));
  ahead = Date.parse(response.headers.get("Date")) - Date.now() || 0;
  return response;
}

export const ask = async (...parts) => (await request(...parts)).json();

export const pathOf = (depot, call) => `api/depots/${encodeURIComponent(depot)}/${call}`;
