// Requests to the web server. A failure is an Error with a message for people.

const TIMEOUT_MS = 8000;
const UPLOAD_TIMEOUT_MS = 130_000; // A little over the server's own limit, whose message says more.

/** A route's address, without the parameters that are empty. A list repeats its parameter. */
export function address(route, parameters = {}) {
  const given = Object.entries(parameters)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${route}?${new URLSearchParams(given)}` : route;
}

export const get = (route, parameters) => request(address(route, parameters), {}, TIMEOUT_MS);

export const post = (route, parameters, body) =>
  request(address(route, parameters), { method: "POST", body }, UPLOAD_TIMEOUT_MS);

async function request(url, options, timeoutMs) {
  let response, reply;
  try {
    response = await fetch(url, { ...options, signal: AbortSignal.timeout(timeoutMs) });
    reply = await response.json();
  } catch {
    throw new Error("The web server does not answer.");
  }
  if (!response.ok) throw new Error(reply.error);
  return reply;
}
