// The control topic is compacted, and holds small JSON records by key.
//
// The definition has a partition to itself. A worker that dies leaves a transaction open among the positions, which
// hides all later records there until its task is fenced; and a worker needs the definition before it can fence.
export const DEFINITION_PARTITION = 0;
export const POSITIONS_PARTITION = 1;
