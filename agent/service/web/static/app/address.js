// What is open lives in the address, so that links and the back button work.

export function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const [device, field, incident] = ["device", "field", "incident"].map((key) => parts.get(key));
  return { group: parts.get("group") ?? "all", device, field, incident };
}

// A notification links to one answer to an incident, as in #accept=ID.
export function readAnswer() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const answer = ["accept", "confirm"].find((key) => parts.has(key));
  return answer ? { answer, incident: parts.get(answer) } : null;
}

export function addressOf(group, device = null, more = {}) {
  return `#${new URLSearchParams(device === null ? { group } : { group, device, ...more })}`;
}
