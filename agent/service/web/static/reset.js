// Asks before a reset, sends it, and says what came of it.

import { byId, html, update } from "./dom.js";
import { capital, printable } from "./format.js";
import { groupLabel } from "./marks.js";
import { Refusal } from "./sources.js";

const WARNINGS = {
  group:
    "This forgives the group and all of its devices, and they start again from their next " +
    "reports. Automations may then use the data at once, so find and fix the cause first.",
  device:
    "This forgives the device, and it starts again from its next report. If it is not " +
    "reporting, it is forgotten. The trust of its groups is not reset.",
};
const NO_ANSWER = "the agent did not answer, so the reset may or may not have been carried out";

export function confirmReset(model, target, whenDone) {
  const { overview } = model;
  const kind = "group" in target ? "group" : "device";
  const name = kind === "group" ? groupLabel(target.group, overview) : printable(target.device);

  async function send() {
    show("Resetting…", "Waiting for the agent.");
    try {
      show("Trust is reset", `${capital((await model.reset(target)).detail)}.`);
    } catch (error) {
      show("The reset failed", capital(error instanceof Refusal ? error.message : NO_ANSWER));
    }
    whenDone();
  }

  if (overview.reset_refusal) {
    show("This page cannot reset", overview.reset_refusal);
  } else {
    const proceed = html("button", { class: "danger", "data-key": "proceed" }, "Reset");
    proceed.addEventListener("click", send);
    byId("confirm").replaceChildren();
    show(["Reset “", html("bdi", {}, name), "”?"], WARNINGS[kind], proceed);
  }
  byId("confirm").showModal();
}

function show(title, text, proceed = null) {
  const dialog = byId("confirm");
  // The safe button comes first, and so has the focus.
  const leave = html("button", { "data-action": "close" }, proceed ? "Cancel" : "Close");
  update(
    dialog,
    html("h2", { id: "confirm-title" }, title),
    html("p", { id: "confirm-text", role: "status" }, text),
    html("div", { class: "choices" }, leave, proceed),
  );
  if (dialog.open) dialog.querySelector("button").focus();
}
