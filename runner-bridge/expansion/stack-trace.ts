const PYTHON_HEADING = "Traceback (most recent call last):";

/** What a Java or Python stack trace says, with every cause. Other text is returned as it is. */
export function withoutFrames(trace: string): string {
  if (trace.includes(PYTHON_HEADING)) return pythonMessage(trace);
  const isJava = /^\s+at [\w$./]+[(<]/m.test(trace) && /^[\w$]+(\.[\w$]+)+(:|$)/m.test(trace);
  return isJava ? javaMessages(trace) : trace.trim();
}

function pythonMessage(trace: string): string {
  const lines = trace.slice(trace.lastIndexOf(PYTHON_HEADING)).split("\n").slice(1);
  const afterFrames = lines.findIndex((line) => /^\S/.test(line));
  return lines.slice(Math.max(0, afterFrames)).join("\n").trim();
}

function javaMessages(trace: string): string {
  const said = trace
    .split(/^Caused by: /m)
    .map((part) => (part.split(/^\s+(?:at |\.\.\. \d+ more)/m)[0] ?? "").trim().replace(/^(?:[a-z]\w*\.)+/, ""));
  // Java's wrappers often repeat their cause's message.
  const distinct = said.filter((line, index) => !said.slice(index + 1).some((later) => line.endsWith(later)));
  return distinct.join("\n  caused by ");
}
