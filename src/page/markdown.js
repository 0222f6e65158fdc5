// Turns the Markdown that the manual uses into elements. HTML in it stays text.
import { element } from "./text.js";

const SPAN = /`(?<code>[^`]+)`|(?<image>!?)\[(?<label>[^\]]+)\]\((?<target>[^)\s]+)\)|\*\*(?<strong>[^*]+)\*\*|(?<![\w*])\*(?<em>\w[^*]*)\*/g;
const FENCE = /^```/, HEADING = /^(#+) (.*)/, ITEM = /^(-|\d+\.) +/, ROW = /^\|/, INDENTED = /^ {4}/;

// The daemon serves the manual's files from one folder, by their names. It has no other files of the source.
const fileName = (path) => path.split("/").pop();

function link(label, target) {
  const [path, anchor] = target.split("#"), page = /^[\w./-]+\.md$/.test(path) && fileName(path).slice(0, -3);
  if (!path || target.startsWith("https://")) return element("a", { href: target }, ...spans(label));
  if (page) return element("a", { href: `?${page}${anchor ? `#${anchor}` : ""}` }, ...spans(label));
  return element("span", { title: `${path.replace("../", "")} in the source` }, ...spans(label));
}

function spans(text) {
  const parts = [];
  let done = 0;
  for (const match of text.matchAll(SPAN)) {
    const { code, image, label, target, strong, em } = match.groups;
    parts.push(text.slice(done, match.index));
    done = match.index + match[0].length;
    if (code) parts.push(element("code", {}, code));
    else if (image) parts.push(element("img", { alt: label, src: `./${fileName(target)}` }));
    else if (label) parts.push(link(label, target));
    else parts.push(element(strong ? "strong" : "em", {}, ...spans(strong ?? em)));
  }
  return [...parts, text.slice(done)];
}

// Its id is the one that the manual's links expect: lower case, with no punctuation, and hyphens for spaces.
function heading(line) {
  const [, marks, text] = HEADING.exec(line), made = element(`h${marks.length}`, {}, ...spans(text));
  made.id = made.textContent.toLowerCase().replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-");
  return made;
}

// On a phone, a table of sentences is stacked, and one of figures scrolls.
function table(lines) {
  const cellsOf = (line) => line.split(/(?<!\\)\|/).slice(1, -1).map((cell) => cell.trim().replaceAll("\\|", "|"));
  const [names, , ...rows] = lines.map(cellsOf), heads = names.map((name) => element("th", {}, ...spans(name)));
  const body = rows.map((row) => element("tr", {}, ...row.map((text, i) => {
    const cell = element("td", {}, ...(text ? spans(text) : []));
    cell.dataset.label = heads[i]?.textContent ?? "";
    return cell;
  })));
  const className = rows.flat().some((text) => text.length > 60) ? "stacks" : "";
  return element("div", { className: "scrolls" },
    element("table", { className }, element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...body)));
}

// Removes and returns the lines at the start that pass the test.
function take(lines, test) {
  const end = lines.findIndex((line) => !test(line));
  return lines.splice(0, end < 0 ? lines.length : end);
}

function list(lines) {
  const start = parseInt(lines[0]), made = Number.isNaN(start) ? element("ul", {}) : element("ol", { start });
  while (ITEM.test(lines[0] ?? "")) {
    const indent = ITEM.exec(lines[0])[0].length;
    const item = [lines.shift(), ...take(lines, (line) => !line.slice(0, indent).trim())];
    made.append(element("li", {}, ...blocks(item.map((line) => line.slice(indent)))));
  }
  return made;
}

// Removes the first block from the lines.
function block(lines) {
  const [first] = lines, listing = (code) => element("pre", {}, code.join("\n").trimEnd());
  if (HEADING.test(first)) return heading(lines.shift());
  if (ITEM.test(first)) return list(lines);
  if (ROW.test(first)) return table(take(lines, (line) => ROW.test(line)));
  if (INDENTED.test(first)) return listing(take(lines, (line) => !line || INDENTED.test(line)).map((line) => line.slice(4)));
  lines.shift();
  if (FENCE.test(first)) {
    const code = take(lines, (line) => !FENCE.test(line));
    lines.shift();
    return listing(code);
  }
  const rest = take(lines, (line) => line.trim() && !FENCE.test(line) && !/^(-|1\.) /.test(line));
  return element("p", {}, ...spans([first, ...rest].join(" ")));
}

function blocks(lines) {
  const made = [];
  while (lines.length > 0)
    if (lines[0].trim()) made.push(block(lines));
    else lines.shift();
  return made;
}

export const render = (text) => blocks(text.split("\n"));
