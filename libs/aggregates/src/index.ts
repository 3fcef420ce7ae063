export type ColumnKind = 'events' | 'visitors' | 'sum' | 'min' | 'max' | 'mean' | 'first' | 'last';
