// Keeps the status current, and asks for a token when the server wants one.

import { hasToken, Refusal, request, useToken } from "./api.js";
import { $, setText } from "./dom.js";
import { exactTime } from "./format.js";
import { state, update, watch } from "./state.js";
import { t } from "./words.js";

const INTERVAL = 2000;

export function startSession() {
  $("#sign-in").addEventListener("submit", (event) => {
    event.preventDefault();
    const token = $("#token").value.trim();
    // A header can hold nothing else.
    if (!/^[!-~]+$/.test(token)) return askForToken("token.unknown");
    useToken(token);
    $("#sign-in").hidden = true;
    poll();
  });
  $("#sign-out").addEventListener("click", signOut);
  watch(["status", "language"], () => {
    const access = state.status?.access;
    $("#sign-out").hidden = access?.open ?? true;
    if (access) setText($("#sign-out"), t("token.signOut", { name: access.name ?? access.role }));
  });
  poll();
}

// Loading the page anew leaves nothing of one token's data for the next to see.
function signOut() {
  useToken("");
  location.reload();
}

function askForToken(problem) {
  const note = $("#sign-in .problem");
  if (problem) note.textContent = t((note.dataset.t = problem));
  useToken("");
  showOffline("");
  $("#sign-in").hidden = false;
  $("#token").value = "";
  $("#token").focus();
}

function showOffline(text) {
  $("#offline").hidden = !text;
  setText($("#offline"), text);
  document.body.classList.toggle("offline", text !== "");
}

async function poll() {
  let answer;
  try {
    if (!document.hidden || !state.status) {
      const response = await request("status");
      // Ages go by the server's clock, since the viewer's may be wrong.
      answer = { status: await response.json(), heardAt: Date.parse(response.headers.get("Date")) || Date.now() };
    }
  } catch (error) {
    if (error.status === 401 || (error.status === 403 && hasToken())) {
      if (state.status) return signOut();
      return askForToken(hasToken() && (error.status === 401 ? "token.unknown" : "token.ingestOnly"));
    }
    const cause = error instanceof Refusal ? error.message : t("problem.noAnswer");
    showOffline(state.status ? t("banner.offline", { cause, time: exactTime(state.heardAt) }) : t("problem.failed", { cause }));
  }
  setTimeout(poll, INTERVAL);
  if (!answer) return;
  showOffline("");
  $("main").hidden = false;
  update(answer);
}
