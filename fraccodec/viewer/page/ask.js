/** Asks the server. A refusal is thrown with the server's own words. */
export async function ask(path, values, signal) {
  const response = await fetch(`${path}?${new URLSearchParams(values)}`, { signal }).catch(() => {
    signal?.throwIfAborted();
    throw new Error("the server has stopped. Run fraccodec view again");
  });
  if (!response.ok) throw new Error(await response.text());
  return path === "view" ? new Float32Array(await response.arrayBuffer()) : response.json();
}
