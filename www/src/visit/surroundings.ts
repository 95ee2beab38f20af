// What else runs in this page. An app's built-in browser adds scripts of its own, which can read the form.

import { complain, on, show, write } from "../dom";
import { say } from "../locales/words";

/** Apps that name themselves, and Android's mark for any app's. */
const APPS = /FBAN|FBAV|FB_IAB|Instagram|Line\/|MicroMessenger|musical_ly|Bytedance|Snapchat|LinkedInApp|GSA\/|; wv\)/;

function isInApp(agent: string): boolean {
  // On an iPhone every real browser also says that it is Safari.
  return APPS.test(agent) || (/iPhone|iPad/.test(agent) && !agent.includes("Safari/"));
}

/** Android's WebView drops a file that a page has made itself, without a word. */
function canSave(agent: string): boolean {
  return !(agent.includes("Android") && (agent.includes("; wv)") || /Version\/[\d.]+ Chrome\//.test(agent)));
}

export function watchSurroundings(): void {
  show("download", canSave(navigator.userAgent));
  show("no-download", !canSave(navigator.userAgent));
  show("in-app", isInApp(navigator.userAgent));
  show("copy", navigator.clipboard !== undefined);
  on("copy", "click", async () => {
    await navigator.clipboard.writeText(location.href);
    write("copy", say("copied"));
  });
  // The errors of other scripts are not Camel's to show, and a worker reports its own.
  addEventListener("error", ({ filename, message }: ErrorEvent): void => {
    if (filename === import.meta.url) complain(message);
  });
  // A browser would otherwise leave the page to show a dropped file.
  for (const type of ["dragover", "drop"]) addEventListener(type, (event: Event): void => event.preventDefault());
}
