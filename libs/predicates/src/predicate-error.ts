/** The keys and list positions that lead to a part of some JSON. */
export type JsonPath = readonly (string | number)[];

/** A predicate that is wrongly written. `path` leads from its top to the part at fault. */
export class PredicateError extends Error {
  constructor(
    readonly path: JsonPath,
    message: string,
    /** Set when the fault is the path's last key, and not its value: the field or test that does not exist. */
    readonly unknownKey?: string,
  ) {
    super(message);
  }
}
