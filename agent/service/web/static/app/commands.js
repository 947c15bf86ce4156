// Sends a command, after asking where it cannot be taken for granted, and says what came of it.

import { byId, html, update } from "./dom.js";
import { capital, duration, nameOf, named, printable } from "./format.js";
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
// The two answers to an unusual reading. Their buttons say all, so they need no second question.
export const ANSWERS = {
  accept: {
    verb: "The reading is real",
    done: "Accepted",
    action: "reset",
    effect: "Its present level becomes the normal one.",
  },
  confirm: {
    verb: "The sensor is wrong",
    done: "Marked as faulty",
    action: "confirm",
    effect: "Its readings go out of use, and an estimate stands in where one can.",
  },
};
const HOURS = [3, 12, 24];
const NO_ANSWER = "the agent did not answer, so this may or may not have been carried out";

export function runCommand(model, command, name, whenDone) {
  const { overview } = model;
  const send = sender(model, whenDone);
  if (!begin(overview)) return;
  if (command === "accept" && isSilent(model, name)) command = "silent";
  if (command in ANSWERS) {
    send({ device: name, action: ANSWERS[command].action }, ANSWERS[command].done);
  } else if (command === "hours") {
    askHours(model, name, send);
  } else {
    const { verb, done, action, risky, effect } = COMMANDS[command];
    const isGroup = command === "group";
    const target = isGroup ? { group: name } : { device: name, action };
    const label = isGroup ? groupLabel(name, overview) : model.nameOf(name);
    const proceed = choice(verb, risky ? "danger" : "primary", () => send(target, done));
    show([`${verb} “`, named(label), "”?"], effect, [proceed]);
  }
  byId("confirm").showModal();
}

// What a notification's link leads to. It names an incident, so an old link settles no new one.
export function askAnswer(model, { answer, incident: id }, whenDone) {
  const incident = model.incidents.open.find((each) => each.id === id && each.kind === "unusual");
  if (incident && answer === "accept" && isSilent(model, incident.device)) {
    runCommand(model, "silent", incident.device, whenDone);
    return;
  }
  const send = sender(model, whenDone);
  if (!begin(model.overview)) return;
  if (incident) {
    const { verb, done, action, effect } = ANSWERS[answer];
    const { device, reason } = incident;
    const choices = [
      answer === "accept" && choice("Real for a while…", null, () => askHours(model, device, send)),
      choice(verb, "primary", () => send({ device, action }, done)),
    ];
    show([nameOf(incident), `: ${verb.toLowerCase()}?`], [printable(reason), effect], choices);
  } else {
    show("This question is closed", "It was answered, or the reading is no longer unusual.");
  }
  byId("confirm").showModal();
}

// Accepting a device that is not reporting forgets it, which one tap must not do unannounced.
function isSilent({ troubled, devices, sensor }, device) {
  const known = [sensor?.found, ...troubled, ...devices.devices];
  return known.find((each) => each?.device === device)?.standing === "overdue";
}

function askHours(model, device, send) {
  const choices = HOURS.map((hours) =>
    choice(duration(3600 * hours), "primary", () => send({ device, hours }, "Accepted")),
  );
  const effect =
    "Do this for a stove, a party or a guest. Nothing is asked for so long, and the new level " +
    "does not become the normal one.";
  show(["Accept “", named(model.nameOf(device)), "” for how long?"], effect, choices);
}

// Empty the dialog, or else say in it why nothing can be done.
function begin({ reset_refusal: refusal }) {
  byId("confirm").replaceChildren();
  if (!refusal) return true;
  show("This page cannot change anything", refusal);
  byId("confirm").showModal();
  return false;
}

function sender(model, whenDone) {
  return async (target, done) => {
    show("One moment…", "Waiting for the agent.");
    try {
      show(done, `${capital(printable((await model.command(target)).detail))}.`);
      if (target.action === "ignore") byId("detail").close();
    } catch (error) {
      show("That failed", capital(error instanceof Refusal ? error.message : NO_ANSWER));
    }
    whenDone();
  };
}

// The key keeps an update from reusing a button that does something else.
function choice(label, look, act) {
  const button = html("button", { class: look, "data-key": label }, label);
  button.addEventListener("click", act);
  return button;
}

function show(title, text, choices = []) {
  const dialog = byId("confirm");
  // The safe button comes first, and so has the focus.
  const leave = html("button", { "data-action": "close" }, choices.length ? "Cancel" : "Close");
  const lines = [text].flat().map((line) => html("p", {}, line));
  update(
    dialog,
    html("h2", { id: "confirm-title" }, title),
    html("div", { id: "confirm-text", role: "status" }, lines),
    html("div", { class: "choices" }, leave, choices),
  );
  if (dialog.open) dialog.querySelector("button").focus();
}
