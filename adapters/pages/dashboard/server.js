// Asks the daemon. Addresses are relative, so the page also works under a proxy's path.

const PATIENCE_MS = 10_000;

/** The JSON answer, or null if the daemon has nothing new. */
export async function ask(what, query = {}) {
  const address = `dashboard/${what}?${new URLSearchParams(query)}`;
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error((await response.text()).trim() || response.statusText);
  return response.status === 204 ? null : response.json();
}

/**
 * Keeps one panel's answer current. Call the result with a query, as often as you like: it asks only when
 * the query differs from the last or that one failed, and drops an answer that a later one has overtaken.
 * Null asks for nothing.
 */
export function follower(what, show) {
  let latest;
  return async (query) => {
    const key = JSON.stringify(query);
    if (key === latest) return;
    latest = key;
    if (query === null) return;
    const answer = await ask(what, query).catch(() => undefined);
    if (key !== latest) return;
    if (answer === undefined) latest = undefined;
    else show(answer, query);
  };
}
