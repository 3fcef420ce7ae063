/**
 * Which layouts a pipeline's workers may write. It is stored as the version of the definition's record, and rises once
 * every worker in the group knows the next format. Workers read every format up to their newest.
 */
export type Format = 1 | 2;

export const NEWEST_FORMAT: Format = 2;
