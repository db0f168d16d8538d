// Starts the parts of the page. Each watches state.js and draws itself.

import { $ } from "./dom.js";
import { startEvidence } from "./evidence.js";
import { startFleet } from "./fleet.js";
import { startForecasts } from "./forecasts.js";
import { startHealth } from "./health.js";
import { startLayers } from "./layers.js";
import { startMap } from "./map.js";
import { startOffences } from "./offences.js";
import { startRanking } from "./ranking.js";
import { startSession } from "./session.js";
import { state, watch } from "./state.js";
import { preferredLanguage, useLanguage } from "./words.js";
import { startZone } from "./zone.js";

for (const start of [startHealth, startForecasts, startMap, startLayers, startRanking, startZone, startEvidence, startOffences, startFleet]) start();

// The button offers the other language, in that language.
const other = () => (state.language === "ko" ? { lang: "en", textContent: "English" } : { lang: "ko", textContent: "한국어" });
watch(["language"], () => Object.assign($("#language"), other()));
$("#language").addEventListener("click", () => useLanguage(other().lang));

await useLanguage(preferredLanguage());
startSession();
