// Shows the page of the manual that the query names, as in manual.html?tutorial.
import { render } from "./markdown.js";
import { byId, element } from "./text.js";

const name = /^\?([\w-]+)/.exec(location.search)?.[1] ?? "README";
const article = document.querySelector("article");
const reply = await fetch(`${name}.md`).catch(() => null);
if (reply?.ok) {
  article.replaceChildren(...render(await reply.text()));
  document.title = `${article.firstChild.textContent} · fmmd manual`;
  await Promise.allSettled([...document.images].map((image) => image.decode())); // They move what follows.
  if (location.hash) byId(location.hash.slice(1))?.scrollIntoView();
} else {
  const trouble = reply?.status === 404 ? `The manual has no page “${name}”.` : "The daemon did not send this page.";
  article.replaceChildren(element("p", { className: "notice", role: "alert" }, trouble));
}
