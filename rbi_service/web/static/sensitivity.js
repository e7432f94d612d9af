// Polls a run's sensitivity study, and then replaces the elements that depend on it.
// The page is not reloaded, which would lose the scroll position and unsaved input.
"use strict";

async function pollStudy(notice) {
  const job = await fetch(notice.dataset.study).then((response) => response.json()).catch(() => null);
  if (!job || job.status === "queued" || job.status === "running") {
    if (job) notice.querySelector("progress").value = job.progress;
    setTimeout(pollStudy, job ? POLL_INTERVAL_MS : 10 * POLL_INTERVAL_MS, notice);
    return;
  }
  const html = await fetch(notice.dataset.page).then((response) => response.text()).catch(() => "");
  const updatedPage = new DOMParser().parseFromString(html, "text/html");
  for (const placeholder of document.querySelectorAll("[data-awaits-study]")) {
    const replacement = updatedPage.getElementById(placeholder.id);
    if (replacement) placeholder.replaceWith(replacement);
  }
}
document.querySelectorAll("[data-study]").forEach(pollStudy);
