// The open group and device live in the address, so that links and the back button work.

export function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  return { group: parts.get("group") ?? "all", device: parts.get("device") };
}

export function addressOf(group, device = null) {
  return `#${new URLSearchParams(device === null ? { group } : { group, device })}`;
}
