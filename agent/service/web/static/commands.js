// Asks before a command, sends it, and says what came of it.

import { byId, html, update } from "./dom.js";
import { capital, named } from "./format.js";
import { groupLabel } from "./marks.js";
import { Refusal } from "./sources.js";

const ACCEPT = { verb: "Accept", done: "Accepted", action: "reset" };
const COMMANDS = {
  group: {
    verb: "Reset",
    done: "Trust is reset",
    action: "reset",
    risky: true,
    effect:
      "This forgives the group and all of its devices, and they start again from their next " +
      "reports. Automations may then use the data at once, so find and fix the cause first.",
  },
  faulty: {
    ...ACCEPT,
    effect:
      "Do this if the sensor is right: you moved it, repaired it or checked it. Its present level " +
      "becomes the normal one, and automations get its readings again. If it is broken, cancel, " +
      "and its readings stay out of use.",
  },
  silent: {
    ...ACCEPT,
    effect:
      "Do this if it is switched off or gone on purpose. The incident closes. A single device is " +
      "also forgotten, with its history, and starts afresh if it reports again.",
  },
  battery: {
    ...ACCEPT,
    effect:
      "The incident closes, and this battery is not mentioned again until it has been replaced. " +
      "Any other doubt about the device is dropped too.",
  },
  ignore: {
    verb: "Ignore",
    done: "Ignored",
    action: "ignore",
    risky: true,
    effect:
      "It will raise no more incidents and have no trusted values, so automations that use those " +
      "get none. Its history is dropped. You can watch it again from the list of ignored devices.",
  },
  unignore: {
    verb: "Watch",
    done: "Watched again",
    action: "unignore",
    effect:
      "It is checked again from its next report, and what is normal for it is learned afresh.",
  },
};
const NO_ANSWER = "the agent did not answer, so this may or may not have been carried out";

export function confirmCommand(model, command, name, whenDone) {
  const { overview } = model;
  const { verb, done, action, risky, effect } = COMMANDS[command];
  const target = command === "group" ? { group: name } : { device: name, action };

  async function send() {
    show("One moment…", "Waiting for the agent.");
    try {
      show(done, `${capital((await model.command(target)).detail)}.`);
      if (action === "ignore") byId("detail").close();
    } catch (error) {
      show("That failed", capital(error instanceof Refusal ? error.message : NO_ANSWER));
    }
    whenDone();
  }

  if (overview.reset_refusal) {
    show("This page cannot change anything", overview.reset_refusal);
  } else {
    const look = risky ? "danger" : "primary";
    const proceed = html("button", { class: look, "data-key": "proceed" }, verb);
    proceed.addEventListener("click", send);
    byId("confirm").replaceChildren();
    const label = command === "group" ? groupLabel(name, overview) : name;
    show([`${verb} “`, named(label), "”?"], effect, proceed);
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
