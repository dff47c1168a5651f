import { nameOf } from "../drop.js";
import "../viewer.js";

// Bookmarks and tabs are told apart by their titles.
const siteTitle = document.title;
document.querySelector("deeptile-viewer")?.addEventListener("viewchange", () => {
  const src = new URLSearchParams(location.search).get("src");
  document.title = src ? `${nameOf(src)} · ${siteTitle}` : siteTitle;
});
