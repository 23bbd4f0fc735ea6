import { isClassDeclaration, isInterfaceDeclaration, type Node, SyntaxKind } from "typescript/ast";
import { API, type Checker, SymbolFlags, type Symbol as TypeSymbol } from "typescript/sync";

/** One top-level declaration, without its comments. */
export interface Declared {
  readonly name: string;
  readonly text: string;
}

/** What users of some declaration files can see. */
export interface Surface {
  /** The exports of each entry, by name. */
  readonly entries: ReadonlyMap<string, readonly Declared[]>;
  /** What those mention, and no entry exports. */
  readonly reached: readonly Declared[];
  readonly problems: readonly string[];
}

const COMMENTS = /^[ \t]*\/\*\*[\s\S]*?\*\/\n|\/\*\*[\s\S]*?\*\/ ?/gm;
const INLINE_IMPORTS = /import\("\.[^"]*"\)\./g;

const byName = (a: Declared, b: Declared): number => (`${a.name} ${a.text}` < `${b.name} ${b.text}` ? -1 : 1);

/** Reads the declaration files of a package's entries, which are given by name. Ours are the files under `folder`. */
export function readSurface(folder: string, entryFiles: ReadonlyMap<string, string>): Surface {
  const api = new API({ cwd: folder });
  try {
    const program = api.createProgram([...entryFiles.values()], { strict: true, skipLibCheck: true });
    const { checker } = program.getProject();
    const reader = new SurfaceReader(folder, checker);
    const entries = new Map<string, Declared[]>();
    for (const [entry, file] of entryFiles) {
      const source = program.getSourceFile(file);
      const module = source && checker.getSymbolAtLocation(source);
      if (!module) throw new Error(`The entry ${entry} has no declarations at ${file}.`);
      const exports = checker.getExportsOfModule(module).map((symbol) => reader.exported(symbol));
      entries.set(entry, exports.sort(byName));
    }
    return { entries, reached: reader.reached().sort(byName), problems: reader.problems };
  } finally {
    api.close();
  }
}

/** The named members of an interface or a class that have no TSDoc. The first of a method's overloads speaks for the rest. */
function undocumentedMembers(statement: Node): string[] {
  if (!isInterfaceDeclaration(statement) && !isClassDeclaration(statement)) return [];
  const documented = new Map<string, boolean>();
  for (const member of statement.members) {
    const { name } = member as { name?: Node };
    if (name?.kind !== SyntaxKind.Identifier || documented.has(name.getText())) continue;
    documented.set(name.getText(), Boolean(member.jsDoc?.length));
  }
  return [...documented].flatMap(([name, hasDoc]) => (hasDoc ? [] : [name]));
}

class SurfaceReader {
  readonly problems: string[] = [];
  readonly #exported = new Set<number>();
  readonly #mentioned = new Map<number, TypeSymbol>();

  constructor(
    private readonly folder: string,
    private readonly checker: Checker,
  ) {}

  exported(alias: TypeSymbol): Declared {
    const symbol = this.#target(alias);
    this.#exported.add(symbol.id);
    // The first of a function's overloads speaks for the rest.
    const [first] = this.#statementsOf(symbol);
    if (first && !first.jsDoc?.length) this.problems.push(`${alias.name} has no TSDoc.`);
    return { ...this.#read(symbol), name: alias.name };
  }

  /** Call it after the exports. Reading one type may mention more, which the loop then comes to. */
  reached(): Declared[] {
    const reached: Declared[] = [];
    for (const [id, symbol] of this.#mentioned) if (!this.#exported.has(id)) reached.push(this.#read(symbol));
    return reached;
  }

  #read(symbol: TypeSymbol): Declared {
    const statements = this.#statementsOf(symbol);
    for (const statement of statements) this.#visit(statement, symbol.name);
    const bare = statements.flatMap(undocumentedMembers);
    if (bare.length > 0) this.problems.push(`${symbol.name} has no TSDoc on ${bare.join(", ")}.`);
    const texts = statements.map((statement) =>
      statement
        .getText()
        .replace(COMMENTS, "")
        .replace(INLINE_IMPORTS, "")
        .replace(/^(export )?(declare )?/, ""),
    );
    return { name: symbol.name, text: texts.join("\n") };
  }

  #visit(node: Node, owner: string): void {
    if (node.kind === SyntaxKind.AnyKeyword) this.problems.push(`${owner} has any in its declaration.`);
    const alias = node.kind === SyntaxKind.Identifier ? this.checker.getSymbolAtLocation(node) : undefined;
    const symbol = alias && this.#target(alias);
    if (symbol && this.#statementsOf(symbol).length > 0) this.#mentioned.set(symbol.id, symbol);
    node.forEachChild((child) => this.#visit(child, owner));
  }

  #target(symbol: TypeSymbol): TypeSymbol {
    return symbol.flags & SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /** The top-level statements of our own files that declare `symbol`. */
  #statementsOf(symbol: TypeSymbol): Node[] {
    return symbol.declarations.flatMap((handle) => {
      const node = handle.resolve();
      if (!node?.getSourceFile().fileName.startsWith(this.folder)) return [];
      const statement = node.kind === SyntaxKind.VariableDeclaration ? node.parent.parent : node;
      return statement.parent?.kind === SyntaxKind.SourceFile ? [statement] : [];
    });
  }
}
