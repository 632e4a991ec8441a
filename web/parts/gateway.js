// The dialogs that restart the gateway and change its password.

import { logIn, request } from "../core/api.js";
import { currentSetup } from "../core/config.js";
import { h } from "../core/dom.js";
import { live } from "../core/live.js";
import { textOf } from "../core/rows.js";
import { toast } from "./controls.js";
import { openDialog } from "./dialog.js";
import { passwordField } from "./login.js";

/** What to know about reaching the page afterwards, if that changes. */
async function afterwards() {
  if (!live.status.config.restart_needed.some((name) => name.startsWith("http."))) return undefined;
  const listen = textOf((await currentSetup()).http.listen ?? "127.0.0.1:8080");
  const address = listen.replace(/^(0\.0\.0\.0|\[::\])/, location.hostname);
  const text = `The page will then be at http://${address}/, and may ask for the admin password.`;
  return h("p", { class: "note", "data-tone": "warn" }, text);
}

async function linesCaution() {
  const { bus } = await currentSetup();
  const hasLines = bus.some(
    (row) => row.device !== "sim" && Object.keys(row).some((key) => key.endsWith("line")),
  );
  const text =
    "GPIO lines are let go for a moment. Chips on them may blink, unless resistors hold the lines.";
  return hasLines && h("p", { class: "note", "data-tone": "warn" }, text);
}

export async function restart() {
  const text = "The lights stay as they are, and follow the console again within a few seconds.";
  return openDialog({
    title: "Restart ledgate?",
    body: [h("p", {}, text), await linesCaution(), await afterwards()],
    action: "Restart",
    async submit() {
      await request("POST", "restart");
      toast("Restarting.");
    },
  });
}

export function changePassword() {
  const { node, input } = passwordField("New password", "new-password");
  return openDialog({
    title: "Change the password",
    body: [node, h("p", "help", "At least 8 characters. Everyone else is logged out.")],
    action: "Change",
    async submit() {
      const password = input.value.trim();
      await request("PUT", "password", { json: { password } });
      await logIn(password);
      toast("The password is changed.");
    },
  });
}
