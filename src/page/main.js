// Asks for the token if there is need, and keeps the page up to date while it is in sight.
import { get, hasToken, setToken } from "./api.js";
import { describe, refresh } from "./dashboard.js";
import { byId } from "./text.js";
import { offerTrial } from "./trial.js";

const PERIOD = 2000;
let info, timer, hasTrial = false;

async function update() {
  let trouble = "", needsToken = false;
  try {
    describe(info ??= await get("v1/info"));
    if (!hasTrial) offerTrial(info, update);
    hasTrial = true;
    await refresh(info);
  } catch (error) {
    info = undefined; // It may come back with other settings.
    needsToken = error.status === 401;
    const consequence = hasTrial ? "These figures are out of date" : "There is nothing to show yet";
    if (!needsToken) trouble = `${consequence}: ${error.message}. The page keeps trying.`;
    else if (hasToken()) trouble = "That token is wrong.";
  }
  Object.assign(byId("trouble"), { textContent: trouble, hidden: !trouble });
  byId("login").hidden = !needsToken;
  document.querySelector("main").hidden = needsToken || !hasTrial;
  clearTimeout(timer);
  if (needsToken) byId("token").focus();
  else if (!document.hidden) timer = setTimeout(update, PERIOD);
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  setToken(byId("token").value);
  byId("token").value = "";
  update();
};
document.onvisibilitychange = () => document.hidden || update();
update();
