// The page's language. Each entry of the word lists is English, then Chinese, and `say` fills in each {name}.
import actions from "./words/actions.js";
import day from "./words/day.js";
import errors from "./words/errors.js";
import page from "./words/page.js";

const WORDS = new Map([actions, day, errors, page].flatMap(Object.entries));
const LANGUAGES = ["en", "zh"];

export let language = (localStorage.getItem("language") ?? navigator.language).startsWith("zh") ? "zh" : "en";

export const isWord = (word) => WORDS.has(word);

// In one pass, so that braces in an id stay as they are.
export const say = (word, values = {}) => WORDS.get(word)?.[LANGUAGES.indexOf(language)].replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "") ?? word;

export const sayMinutes = (minutes) => say(minutes < 1 ? "underAMinute" : "minutes", { minutes: Math.round(minutes) });

export function sayList(items, most = 4) {
  const named = items.slice(0, most).join(say("comma"));
  return items.length > most ? say("andMore", { named, count: items.length - most }) : named;
}

// The service explains in English, so its own words are shown only to those who read that.
export function sayFailure({ code, field, message }) {
  if (code !== "invalid") return isWord(`error.${code}`) ? say(`error.${code}`) : say("error.other", { cause: message });
  const name = field?.replace(/^data\./, "").split(/[.[]/)[0];
  const word = /from the depot/.test(message) ? "error.far" : "error.invalid";
  return say(word, { field: say(isWord(`field.${name}`) ? `field.${name}` : "field.other"), cause: message.slice(field ? field.length + 2 : 0) });
}

export function translate() {
  document.documentElement.lang = language === "zh" ? "zh-CN" : "en";
  for (const node of document.querySelectorAll("[data-word]")) node.textContent = say(node.dataset.word);
  for (const node of document.querySelectorAll("[data-label]")) node.ariaLabel = say(node.dataset.label);
  for (const node of document.querySelectorAll("[data-hint]")) node.placeholder = say(node.dataset.hint);
}

export function switchLanguage() {
  language = language === "zh" ? "en" : "zh";
  localStorage.setItem("language", language);
  translate();
}
