// The card that leads to the staff page, and sets its password.

import { access, request } from "../core/api.js";
import { h } from "../core/dom.js";
import { button, card, heading, toast } from "../parts/controls.js";
import { openDialog } from "../parts/dialog.js";
import { passwordField } from "../parts/login.js";

function setPassword() {
  const { node, input } = passwordField("Staff password", "new-password");
  return openDialog({
    title: "Set the staff password",
    body: [node, h("p", "help", "At least 8 characters. Phones with the old one are logged out.")],
    action: "Save",
    aside: (close) =>
      button(
        "Remove it",
        async () => {
          await request("DELETE", "staff-password");
          toast("Only the admin password opens the staff page now.");
          close();
        },
        "danger",
      ),
    async submit() {
      await request("PUT", "staff-password", { json: { password: input.value.trim() } });
      toast("The staff password is set.");
    },
  });
}

export function staffCard() {
  const link = h("a", { href: "staff" }, new URL("staff", location.href).href);
  const text = " has the buttons and the master, and nothing else. It can go on a home screen.";
  const action = access.needed && button("Set the staff password", setPassword);
  return card("Staff", heading("h2", "Staff", action), h("p", {}, link, text));
}
