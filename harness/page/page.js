// Comforts only: a page is complete without this.
"use strict";

function offerDownloads() {
  for (const figure of document.querySelectorAll("figure")) {
    const picture = figure.querySelector("svg");
    if (!picture) continue;
    const link = document.createElement("a");
    link.className = "save";
    link.textContent = "Save SVG";
    link.href = "#";
    link.download = picture.getAttribute("aria-label").toLowerCase().replace(/\W+/g, "-") + ".svg";
    link.addEventListener("click", () => {
      const text = new XMLSerializer().serializeToString(picture);
      link.href = URL.createObjectURL(new Blob([text], {type: "image/svg+xml"}));
    });
    figure.append(link);
  }
}

// Swaps the content in place, which keeps the scroll position, and waits while text is selected.
async function refresh(periodMs) {
  try {
    const answer = await fetch(location.pathname, {signal: AbortSignal.timeout(5 * periodMs)});
    if (!answer.ok) throw new Error(answer.statusText);
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (getSelection().isCollapsed) {
      document.querySelector("main").replaceWith(fresh.querySelector("main"));
      offerDownloads();
    }
    document.body.dataset.contact = "fresh";
  } catch {
    document.body.dataset.contact = "lost";
  }
  setTimeout(refresh, periodMs, periodMs);
}

offerDownloads();
const period = document.querySelector("meta[name=refresh-seconds]");
if (period) setTimeout(refresh, 1000 * period.content, 1000 * period.content);
