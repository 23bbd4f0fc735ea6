/** Makes text safe inside an element or a quoted attribute of HTML or SVG. XML allows no control characters at all. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`).replace(/[^\P{Cc}\n\t]/gu, "\ufffd");
}
