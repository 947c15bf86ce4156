// Lets a pointer or the arrow keys read single moments of a chart.

const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, PageDown: -20, PageUp: 20, Home: -1e9, End: 1e9 };

// `timeAt` takes pixels from the chart's left edge. `point` is told the chosen time, or null.
export function watchCursor(id, { points, index, timeAt, point }) {
  // The chart's element comes and goes, so the document listens for it.
  const listen = (type, react) => {
    const within = (event) => {
      const chart = event.target.closest?.(`#${id}`);
      if (chart && points().length) react(event, chart);
    };
    document.addEventListener(type, within, { capture: true });
  };
  const follow = ({ clientX }, chart) =>
    point(timeAt(clientX - chart.getBoundingClientRect().left));
  listen("pointermove", follow);
  listen("pointerdown", follow);
  // A finger leaves as soon as it lifts, which is when its owner wants to read.
  listen("pointerleave", ({ pointerType, target }, chart) => {
    if (target === chart && pointerType !== "touch") point(null);
  });
  listen("blur", () => queueMicrotask(() => point(null)));
  listen("keydown", (event) => {
    if (!(event.key in KEY_STEPS) || event.altKey) return;
    event.preventDefault();
    point((points()[Math.max(0, index() + KEY_STEPS[event.key])] ?? points().at(-1)).time);
  });
}
