// What is open lives in the address, so that links and the back button work.

export function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const [device, field, incident] = ["device", "field", "incident"].map((key) => parts.get(key));
  return { group: parts.get("group") ?? "all", device, field, incident };
}

export function addressOf(group, device = null, more = {}) {
  return `#${new URLSearchParams(device === null ? { group } : { group, device, ...more })}`;
}
