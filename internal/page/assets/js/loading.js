// Loading a panel, so that a failure shows in it and is tried again.

import { Refusal } from "./api.js";
import { setText } from "./dom.js";
import { t } from "./words.js";

const RETRY = 5000;

/** Shows an error in a panel, or clears it with null. */
export function showProblem(panel, error) {
  const cause = error instanceof Refusal ? error.message : t("problem.noAnswer");
  setText(panel.querySelector(":scope > .problem"), error ? t("problem.failed", { cause }) : "");
}

/** Carries out what the user asked for in a panel. */
export async function attempt(panel, task) {
  showProblem(panel, null);
  await task().catch((error) => showProblem(panel, error));
}

/**
 * Returns a function that starts a task. Only one runs at a time, so an old answer cannot
 * overwrite a new one; calls meanwhile make it run once more. After a failure the panel fades.
 * @param {HTMLElement} panel
 * @param {() => Promise<void>} task
 */
export function loader(panel, task) {
  let running = false;
  let wanted = false;
  let retry;
  return async function load() {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      clearTimeout(retry);
      const error = await task().then(() => null, (error) => error);
      showProblem(panel, error);
      panel.classList.toggle("failed", error !== null);
      if (error) retry = setTimeout(load, RETRY);
    }
    running = false;
  };
}
