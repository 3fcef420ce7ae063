import type { Site, Step } from '@windrow/code';
import type { JsonPath } from '@windrow/predicates';
import { checkTopicName } from '../names';
import type { Built } from './built';

/** A step while it is being built, and so while others may still be added after it. */
export interface Node extends Step {
  readonly site: Site;
  readonly next: Node[];
}

/** A table from its `groupBy` on. It gets its name last. */
export interface Draft {
  readonly site: Site;
  isNamed: boolean;
}

/** Collects what the builder's methods are told, and makes a definition of it. Problems wait until then. */
export class Topology {
  private readonly nodes: Node[] = [];
  private readonly sources = new Map<string, Node[]>();
  private readonly tables = new Map<string, { readonly site: Site; readonly json: object }>();
  private readonly drafts: Draft[] = [];
  private readonly problems: string[] = [];
  private key: { readonly site: Site; readonly visitor: string; readonly options: { fields?: unknown } } | undefined;

  constructor(
    private readonly name: string,
    private readonly options: object,
    private readonly site: Site,
  ) {
    for (const key of ['name', 'input', 'fields', 'tables'].filter((it) => it in options)) {
      this.report(
        site,
        `pipeline() takes no "${key}". Streams, keyBy and toTable give a builder its input, fields and tables.`,
      );
    }
  }

  report(site: Site, message: string): void {
    this.problems.push(`${site.long}: ${message}`);
  }

  addStep(parents: readonly Node[], step: Omit<Step, 'name' | 'next'>, site: Site): Node {
    const name = step.kind === 'to' ? `The step to ${step.topic}` : `The ${step.kind}`;
    const node: Node = { ...step, name: `${name} at ${site.short}`, site, next: [] };
    if (step.call !== undefined && typeof step.call !== 'function') this.report(site, `${name} needs a function.`);
    if (!parents.every((parent) => this.nodes.includes(parent)))
      this.report(site, 'Only streams of one pipeline can be merged.');
    for (const parent of parents) parent.next.push(node);
    this.nodes.push(node);
    return node;
  }

  addSource(topics: readonly string[], node: Node): void {
    for (const topic of topics) this.sources.set(topic, [...(this.sources.get(topic) ?? []), node]);
  }

  setKey(visitor: string, options: object, site: Site): void {
    if (this.key !== undefined) {
      this.report(
        site,
        `A pipeline has one keyBy, and that is at ${this.key.site.short}. Merge the streams before it, or write this one to a topic for a second pipeline.`,
      );
    }
    if ('split' in options) this.report(site, 'keyBy takes no "split". Take a record apart with flatMap.');
    this.key ??= { site, visitor, options };
  }

  addDraft(site: Site): Draft {
    const draft = { site, isNamed: false };
    this.drafts.push(draft);
    return draft;
  }

  addTable(name: string, json: object, draft: Draft): void {
    if (this.tables.has(name)) this.report(draft.site, `There is already a table ${name}.`);
    this.tables.set(name, { site: draft.site, json });
    draft.isNamed = true;
  }

  build(): Built {
    const { name, key, tables, sources, nodes } = this;
    const { fields, ...input } = key?.options ?? {};
    const outputs = [...new Set(nodes.flatMap(({ topic }) => topic ?? []))].sort();
    const isPlain = nodes.every(({ kind, call }) => kind === 'keyBy' || (kind === 'schema' && call === undefined));
    return {
      definition: {
        ...this.options,
        name,
        input: { ...input, topics: [...sources.keys()], visitor: key?.visitor },
        fields,
        tables: Object.fromEntries([...tables].map(([table, { json }]) => [table, json])),
      },
      steps: isPlain ? undefined : { sources, names: nodes.map((node) => node.name), outputs },
      problems: [...this.problems, ...this.looseEnds()],
      siteOf: (path) => this.siteOf(path).long,
    };
  }

  /** What would otherwise be left out without a word, or run for ever. */
  private *looseEnds(): Iterable<string> {
    if (this.sources.size === 0) yield `${this.site.long}: The pipeline reads nothing. Call its stream().`;
    if (this.key === undefined && 'campaigns' in this.options) yield `${this.site.long}: Campaigns need a keyBy.`;
    if (this.key === undefined && 'funnels' in this.options) yield `${this.site.long}: Funnels need a keyBy.`;
    for (const { kind, topic, next, site } of this.nodes) {
      const problem = topic === undefined ? undefined : checkTopicName(topic, this.name);
      if (problem !== undefined) yield `${site.long}: ${problem}`;
      if (topic !== undefined && this.sources.has(topic))
        yield `${site.long}: The pipeline reads ${topic}, so it cannot write there too.`;
      if (next.length > 0 || kind === 'to' || kind === 'keyBy') continue;
      yield `${site.long}: This stream leads nowhere. Each step returns a new stream: go on from that one, to keyBy or to.`;
    }
    for (const { site, isNamed } of this.drafts)
      if (!isNamed) yield `${site.long}: This aggregate is kept nowhere. End it with toTable.`;
  }

  private siteOf([section, name]: JsonPath): Site {
    if (section === 'input' && name === 'topics') return this.nodes[0].site;
    if (section === 'input' || section === 'fields') return this.key?.site ?? this.site;
    return (section === 'tables' && this.tables.get(String(name))?.site) || this.site;
  }
}
