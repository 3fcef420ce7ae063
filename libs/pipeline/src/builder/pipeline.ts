// The builder's methods. They only record what they are told; `types.ts` has what users see of them.
import { siteOfCall } from '@windrow/code';
import { BUILD, type Built } from './built';
import { type Node, Topology } from './topology';
import type { Pipeline, PipelineOptions, StandardSchema } from './types';

type Call = (event: unknown) => unknown;

/** Begins a pipeline. `options` are the other top-level keys of a pipeline file. */
export function pipeline(name: string, options: PipelineOptions = {}): Pipeline {
  return new PipelineBuilder(new Topology(name, options, siteOfCall(pipeline))) as unknown as Pipeline;
}

class PipelineBuilder {
  constructor(private readonly topology: Topology) {}

  stream(topics: readonly string[] | string, { schema }: { schema?: StandardSchema<unknown> } = {}): StreamBuilder {
    const site = siteOfCall(this.stream);
    if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
      this.topology.report(site, "The schema must be a Standard Schema, such as zod's, Valibot's or ArkType's.");
    }
    const call = schema && ((event: unknown): unknown => schema['~standard'].validate(event));
    const node = this.topology.addStep([], { kind: 'schema', call }, site);
    this.topology.addSource([topics].flat(), node);
    return new StreamBuilder(this.topology, node);
  }

  [BUILD](): Built {
    return this.topology.build();
  }
}

class StreamBuilder {
  constructor(
    private readonly topology: Topology,
    private readonly node: Node,
  ) {}

  filter(call: Call): StreamBuilder {
    return this.followedBy('filter', call ?? null);
  }

  map(call: Call): StreamBuilder {
    return this.followedBy('map', call ?? null);
  }

  flatMap(call: Call): StreamBuilder {
    return this.followedBy('flatMap', call ?? null);
  }

  merge(other: StreamBuilder): StreamBuilder {
    return new StreamBuilder(
      this.topology,
      this.topology.addStep([this.node, other.node], { kind: 'merge' }, siteOfCall(this.merge)),
    );
  }

  to(topic: string, { key }: { key?: Call } = {}): void {
    this.topology.addStep([this.node], { kind: 'to', topic: String(topic), call: key }, siteOfCall(this.to));
  }

  keyBy(visitor: string, options: object = {}): TableBuilder {
    const site = siteOfCall(this.keyBy);
    this.topology.addStep([this.node], { kind: 'keyBy' }, site);
    this.topology.setKey(visitor, options, site);
    return new TableBuilder(this.topology, {});
  }

  private followedBy(kind: 'filter' | 'map' | 'flatMap', call: Call): StreamBuilder {
    return new StreamBuilder(this.topology, this.topology.addStep([this.node], { kind, call }, siteOfCall(this[kind])));
  }
}

/** Each method gives a copy with one more of a table's keys, so that several tables can go on from one. */
class TableBuilder {
  constructor(
    private readonly topology: Topology,
    private readonly json: { readonly where?: unknown; readonly groupBy?: unknown; readonly window?: unknown },
  ) {}

  where(predicate: unknown): TableBuilder {
    const { where } = this.json;
    return new TableBuilder(this.topology, { ...this.json, where: where ? { and: [where, predicate] } : predicate });
  }

  groupBy(...fields: (string | readonly string[])[]): TableBuilder {
    return new TableBuilder(this.topology, { ...this.json, groupBy: fields.flat() });
  }

  windowedBy(window: unknown): TableBuilder {
    return new TableBuilder(this.topology, { ...this.json, window });
  }

  aggregate(columns: unknown): { toTable(name: string, options?: object): void } {
    const { topology, json } = this;
    const draft = topology.addDraft(siteOfCall(this.aggregate));
    return { toTable: (name, options) => topology.addTable(name, { ...options, ...json, columns }, draft) };
  }
}
